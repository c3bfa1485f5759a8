import {
  amount,
  fields,
  fits,
  flag,
  listOf,
  nullable,
  optional,
  type Schema,
  text,
  whole,
} from '../../input/schema.ts';

const MOST_ITEMS = 1_000_000;

function amounts(...names: string[]): Record<string, Schema> {
  return Object.fromEntries(names.map((name) => [name, amount]));
}

/** Unlike `nullable`, it must be there. */
const amountOrNull: Schema = (value) => (value === null ? undefined : amount(value));
const checkpoints = nullable(fields(amounts('count', 'min', 'mean', 'max', 'throughput')));

const trial = fields({
  ...amounts('value', 'ops_per_second', 'throughput'),
  passed: flag,
  saturated: flag,
  starved: optional(flag),
  utilization: amountOrNull,
  p99_latency: amountOrNull,
});

/** The parts of a saved run's totals that tell of training, checkpoints, a rate, a search and the checks. */
export const WORKLOAD_TOTALS: Readonly<Record<string, Schema>> = {
  train: optional(
    fields({
      ...amounts('pass_mark', 'compute_time', 'stall_time', 'barrier_time', 'checkpoint_time'),
      model: nullable(text),
      accelerators: whole,
      steps: whole,
      utilization: amountOrNull,
      samples_per_second: amountOrNull,
      passed: nullable(flag),
      data_loader: optional(text),
      accelerator: nullable(text),
      scale: nullable(amount),
      sample_size: nullable(amount),
      model_sample_size: nullable(amount),
      stall_cause: nullable(fits((value) => ['throughput', 'tail', 'client'].includes(value as string))),
      read_latency: nullable(fields({ ...amounts('mean', 'max', 'absorbed_mean'), absorbed_max: amountOrNull })),
      max_accelerators: optional(whole),
    }),
  ),
  checkpoint: optional(fields({ ranks: whole, bytes: amount, write: checkpoints, restore: checkpoints })),
  rate: optional(fields({ ...amounts('target', 'late', 'missed'), arrivals: text, max_rate: optional(amount) })),
  search: optional(
    fields({
      lower_bound: flag,
      bounded_by: nullable(fits((value) => value === 'client' || value === 'ceiling')),
      trials: listOf(trial, 1000),
    }),
  ),
  repeat_share: nullable(amount),
  client: optional(
    fields({
      saturated: flag,
      starved: optional(flag),
      threads: listOf(fields({ busy: amount, cpu: amountOrNull, starved: optional(amount) }), MOST_ITEMS),
    }),
  ),
  verify: optional(fields(amounts('checked_bytes', 'unchecked_bytes', 'mismatches'))),
  thresholds: optional(listOf(fields({ rule: text, metric: text, value: amountOrNull, met: flag }), 10_000)),
};
