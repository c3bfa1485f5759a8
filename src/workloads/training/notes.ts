import type { Paint } from '../../text/format.ts';
import { formatLatency, formatRate, percent, plural } from '../../text/format.ts';
import type { TrainReport } from './report.ts';
import { describeSizes } from './verdict.ts';

/** The settings that a verdict depends on. A saved run that names no data loader was made when `pooled` was the only one. */
export function describeJob({
  model,
  accelerator,
  scale,
  data_loader = 'pooled',
}: Pick<TrainReport, 'model'> & Partial<Pick<TrainReport, 'accelerator' | 'scale' | 'data_loader'>>): string {
  const job = [model, accelerator && `on ${accelerator}`, scale && scale !== 1 && `at -scale=${scale}`].filter(Boolean);
  return [job.join(' '), `${data_loader} data loader`].filter(Boolean).join(', ');
}

export function trainNotes(train: TrainReport, paint: Paint): string[] {
  const { utilization, passed, pass_mark: mark, stall_time, barrier_time, checkpoint_time } = train;
  const pace = `${plural(train.accelerators, 'accelerator')} made ${plural(train.steps, 'step')}, at ${formatRate(train.samples_per_second ?? 0)} samples a second (${describeJob(train)}).`;
  if (utilization === null)
    return [pace, "There is no utilisation: it leaves out an epoch's first step, and there was no other."];
  const running = train.compute_time + stall_time + barrier_time + checkpoint_time;
  const failure =
    utilization >= mark ? 'failed, since the run itself did' : `failed, under the mark of ${percent(mark)}`;
  const verdict =
    passed === null ? 'no verdict' : passed ? `passed the mark of ${percent(mark)}` : paint('red', failure);
  const losses = Object.entries({
    [train.stall_cause === 'client' ? 'reads' : 'the store']: stall_time,
    'the barrier': barrier_time,
    ...(checkpoint_time > 0 && { checkpoints: checkpoint_time }),
  });
  return [
    pace,
    `${paint('bold', `Utilisation: ${percent(utilization)}`)}: ${verdict}.`,
    `Waited for ${losses.map(([what, time]) => `${what} ${time > 0 ? formatLatency(time) : '0s'} (${percent(time / running)})`).join(', ')}.`,
    ...stallNotes(train),
  ];
}

/** Why the accelerators waited, and what would help. */
export function stallNotes({ stall_cause: cause, read_latency: reads }: TrainReport): string[] {
  if (!reads) return [];
  const slowest = reads.absorbed_max === null ? '' : `, and a single one of ${formatLatency(reads.absorbed_max)}`;
  const budget = `Reads took ${formatLatency(reads.mean)} on average, and ${formatLatency(reads.max)} at most. These settings absorb an average of ${formatLatency(reads.absorbed_mean)}${slowest}.`;
  const advice = {
    throughput:
      'The cause is too little throughput, so more -prefetch would not help. It takes a faster store, or more -read-threads if the store has throughput to spare.',
    tail: 'The cause is the tail: the store is fast enough on average, but its slow reads hold up steps. Raise -prefetch, or shorten the tail.',
    client: "The loader's own host was a limit, so the wait cannot be put down to the store.",
  };
  return cause ? [budget, advice[cause]] : [budget];
}

const NOTABLE_BARRIER = 0.01;

export function trainWarnings(train: TrainReport): (string | false)[] {
  const { utilization, passed, read_latency: reads, stall_time, barrier_time, checkpoint_time } = train;
  const sizes = passed === null && describeSizes(train.model, train.sample_size ?? 0, train.model_sample_size ?? 0);
  const lasting = reads ? reads.absorbed_mean / reads.mean : 1;
  return [
    sizes && `There is no verdict: ${sizes.fault}. ${sizes.remedy}`,
    passed === true &&
      lasting < Math.min(train.pass_mark, utilization ?? 0) &&
      `The run, or its epochs, were too short to use up what was read ahead. Reads this slow sustain ${percent(lasting)} at most: run for longer, on more samples.`,
    barrier_time > NOTABLE_BARRIER * (train.compute_time + stall_time + barrier_time + checkpoint_time) &&
      "The barrier's time is the loader's own: the store may be able to feed more.",
  ];
}
