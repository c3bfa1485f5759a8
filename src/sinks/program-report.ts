import type { Search } from '../engine/search.ts';
import type { RunResult } from '../engine/sink.ts';
import { ExitStatus } from '../errors.ts';
import { EMPTY_DISTRIBUTION, mean } from '../metrics/histogram.ts';
import type { CounterName, Snapshot, SpanName } from '../metrics/snapshot.ts';
import { isSaturated, type ThreadUse } from '../metrics/thread-use.ts';
import { isFed, utilizationOf } from '../metrics/training.ts';
import type { Training } from '../plan/plan.ts';
import { perSecond } from './operations.ts';
import { type TimesReport, timesReport } from './times-report.ts';

/** Times are nanoseconds, for each accelerator, without each epoch's first step. */
export interface TrainReport {
  readonly model: string | null;
  readonly accelerators: number;
  readonly steps: number;
  readonly utilization: number | null;
  readonly samples_per_second: number | null;
  readonly pass_mark: number;
  readonly passed: boolean;
  readonly compute_time: number;
  /** Waiting for the store, its own reads or another accelerator's. */
  readonly stall_time: number;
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
      readonly utilization: number | null;
      readonly ops_per_second: number;
      readonly throughput: number;
      readonly p99_latency: number | null;
    }[];
  };
  /** Of the names read, from 0 to 1. */
  readonly repeat_share: number | null;
  readonly client: {
    readonly saturated: boolean;
    readonly threads: readonly {
      readonly loader: string;
      readonly cpu: number | null;
      readonly busy: number;
      readonly loop_delay_p99: number;
      readonly loop_delay_max: number;
    }[];
  };
}

export function programReport({
  plan: { program },
  total,
  exitStatus,
  search,
  threads = [],
}: RunResult): ProgramReport {
  const { namesRead = 0, repeatReads = 0, lateOperations = 0, missedOperations = 0 } = total.counters;
  const sound = exitStatus === ExitStatus.done || exitStatus === ExitStatus.thresholdMissed;
  const pacing = program.kind === 'mix' ? program.pacing : null;
  const saved =
    program.kind === 'train'
      ? program.checkpoints && { ...program.checkpoints, ranks: program.accelerators }
      : program.kind === 'checkpoint' && program;
  return {
    ...(program.kind === 'train' && {
      train: { ...trainReport(program, total, sound), ...(search && { max_accelerators: search.answer }) },
    }),
    ...(saved && {
      checkpoint: {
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
    client: { saturated: isSaturated(threads), threads: threads.map(threadReport) },
  };
}

function trainReport({ model, accelerators, passMark }: Training, total: Snapshot, sound: boolean): TrainReport {
  const each = (counter: CounterName): number => (total.counters[counter] ?? 0) / accelerators;
  const nanoseconds = (counter: CounterName): number => Math.round(each(counter) * 1e6);
  const steps = each('trainSteps');
  return {
    model,
    accelerators,
    steps: Math.floor(steps),
    utilization: utilizationOf(total),
    samples_per_second: perSecond(total.counters.trainSamples ?? 0, total),
    pass_mark: passMark,
    passed: isFed(total, passMark, sound),
    compute_time: nanoseconds('trainComputeMs'),
    stall_time: nanoseconds('trainStallMs'),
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
    trials: trials.map(({ opsPerSecond, p99, ...rest }) => ({
      ...rest,
      ops_per_second: opsPerSecond,
      p99_latency: p99,
    })),
  };
}

function threadReport({
  loader,
  cpu,
  busy,
  delayP99,
  delayMax,
}: ThreadUse): ProgramReport['client']['threads'][number] {
  return { loader, cpu, busy, loop_delay_p99: delayP99, loop_delay_max: delayMax };
}
