import type { Search } from '../engine/search.ts';
import type { RunResult } from '../engine/sink.ts';
import { readBudget, readsOf, sampleSizes, stallCause } from '../engine/training-verdict.ts';
import { ExitStatus } from '../errors.ts';
import { EMPTY_DISTRIBUTION, mean } from '../metrics/histogram.ts';
import type { CounterName, Snapshot, SpanName } from '../metrics/snapshot.ts';
import { isFed, utilizationOf } from '../metrics/training.ts';
import type { DataLoader, Training } from '../plan/plan.ts';
import { type ClientReport, clientReport } from './client-report.ts';
import { perSecond } from './operations.ts';
import { type TimesReport, timesReport } from './times-report.ts';

/** Times are nanoseconds, for each accelerator, without each epoch's first step. */
export interface TrainReport {
  readonly model: string | null;
  readonly accelerator: string | null;
  readonly scale: number | null;
  readonly data_loader: DataLoader;
  readonly read_threads: number;
  readonly prefetch: number;
  /** Bytes: the data set's mean, and what the model asks for. */
  readonly sample_size: number | null;
  readonly model_sample_size: number | null;
  readonly accelerators: number;
  readonly steps: number;
  readonly utilization: number | null;
  readonly samples_per_second: number | null;
  readonly pass_mark: number;
  /** `null` if the data set is not the model's size. */
  readonly passed: boolean | null;
  readonly compute_time: number;
  /** Waiting for the store, its own reads or another accelerator's. */
  readonly stall_time: number;
  readonly stall_cause: 'throughput' | 'tail' | 'client' | null;
  /** What reads took, and what these settings absorb: on average, and in one slow read. */
  readonly read_latency: {
    readonly mean: number;
    readonly max: number;
    readonly absorbed_mean: number;
    readonly absorbed_max: number | null;
  } | null;
  /** Waiting for the barrier's messages, where they outlasted a step. */
  readonly barrier_time: number;
  /** How long those messages took, in the mean step. */
  readonly barrier_latency: number | null;
  readonly checkpoint_time: number;
  /** Only with `-find-max`. */
  readonly max_accelerators?: number;
}

/** Each checkpoint is timed to its slowest rank. */
export interface CheckpointTimes extends TimesReport {
  readonly count: number;
  readonly throughput: number;
}

export interface ProgramReport {
  readonly train?: TrainReport;
  readonly checkpoint?: {
    readonly layout: 'rank' | 'dlio';
    readonly ranks: number;
    readonly bytes: number;
    readonly write: CheckpointTimes | null;
    readonly restore: CheckpointTimes | null;
  };
  /** `late` began after their time, and `missed` never did. */
  readonly rate?: {
    readonly target: number;
    readonly arrivals: string;
    readonly late: number;
    readonly missed: number;
    readonly max_rate?: number;
  };
  readonly search?: {
    readonly lower_bound: boolean;
    readonly bounded_by: Search['boundedBy'];
    readonly trials: readonly {
      readonly value: number;
      readonly passed: boolean;
      readonly saturated: boolean;
      readonly starved: boolean;
      readonly full_network_card: boolean;
      readonly utilization: number | null;
      readonly ops_per_second: number;
      readonly throughput: number;
      readonly p99_latency: number | null;
    }[];
  };
  /** Of the names read, from 0 to 1. */
  readonly repeat_share: number | null;
  readonly client: ClientReport;
}

export function programReport(result: RunResult): ProgramReport {
  const { total, exitStatus, search } = result;
  const { program } = result.plan;
  const client = clientReport(result);
  const { namesRead = 0, repeatReads = 0, lateOperations = 0, missedOperations = 0 } = total.counters;
  const sound = exitStatus === ExitStatus.done || exitStatus === ExitStatus.thresholdMissed;
  const pacing = program.kind === 'mix' ? program.pacing : null;
  const saved =
    program.kind === 'train'
      ? program.checkpoints && { ...program.checkpoints, ranks: program.accelerators }
      : program.kind === 'checkpoint' && program;
  return {
    ...(program.kind === 'train' && {
      train: { ...trainReport(program, total, sound, client), ...(search && { max_accelerators: search.answer }) },
    }),
    ...(saved && {
      checkpoint: {
        layout: saved.layout,
        ranks: saved.ranks,
        bytes: saved.bytes,
        write: checkpointTimes(total, 'checkpoint_write', saved.bytes),
        restore: checkpointTimes(total, 'checkpoint_read', saved.bytes),
      },
    }),
    ...(pacing && {
      rate: {
        target: pacing.rate,
        arrivals: pacing.arrivals,
        late: lateOperations,
        missed: missedOperations,
        ...(search && { max_rate: search.answer }),
      },
    }),
    ...(search && { search: searchReport(search) }),
    repeat_share: namesRead > 0 ? Math.min(1, repeatReads / namesRead) : null,
    client,
  };
}

function trainReport(training: Training, total: Snapshot, sound: boolean, client: ClientReport): TrainReport {
  const { model, accelerators, passMark } = training;
  const sizes = sampleSizes(training, total);
  const budget = readBudget(training, total);
  const cause = stallCause(training, total);
  const each = (counter: CounterName): number => (total.counters[counter] ?? 0) / accelerators;
  const nanoseconds = (counter: CounterName): number => Math.round(each(counter) * 1e6);
  const steps = each('trainSteps');
  return {
    model,
    accelerator: training.accelerator,
    scale: training.scale,
    data_loader: training.dataLoader,
    read_threads: training.readThreads,
    prefetch: training.prefetch,
    sample_size: sizes.found,
    model_sample_size: sizes.wanted,
    accelerators,
    steps: Math.floor(steps),
    utilization: utilizationOf(total),
    samples_per_second: perSecond(total.counters.trainSamples ?? 0, total),
    pass_mark: passMark,
    passed: sizes.agree ? isFed(total, passMark, sound) : null,
    compute_time: nanoseconds('trainComputeMs'),
    stall_time: nanoseconds('trainStallMs'),
    stall_cause:
      cause && (client.saturated || client.starved || client.full_network_cards.length > 0) ? 'client' : cause,
    read_latency: budget && {
      mean: budget.meanRead,
      max: readsOf(total).latency.max,
      absorbed_mean: budget.mean,
      absorbed_max: budget.longest,
    },
    barrier_time: nanoseconds('trainBarrierMs'),
    barrier_latency: steps > 0 ? Math.round(nanoseconds('trainTransitMs') / steps) : null,
    checkpoint_time: nanoseconds('trainCheckpointMs'),
  };
}

function checkpointTimes({ spans }: Snapshot, name: SpanName, bytes: number): CheckpointTimes | null {
  const spent = spans?.[name] ?? EMPTY_DISTRIBUTION;
  const times = timesReport(spent);
  return times && { count: spent.count, ...times, throughput: Math.round((bytes * 1e9) / (mean(spent) || 1)) };
}

function searchReport({ trials, boundedBy }: Search): ProgramReport['search'] {
  return {
    lower_bound: boundedBy !== null,
    bounded_by: boundedBy,
    trials: trials.map(({ opsPerSecond, p99, fullCard, ...rest }) => ({
      ...rest,
      full_network_card: fullCard,
      ops_per_second: opsPerSecond,
      p99_latency: p99,
    })),
  };
}
