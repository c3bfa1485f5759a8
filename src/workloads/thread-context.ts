import type { Slot } from '../backends/driver.ts';
import type { OperationGenerator } from '../data/generator.ts';
import type { Operation } from '../data/operation.ts';
import type { SharedCounters } from '../data/shared-counters.ts';
import type { Recorder } from '../metrics/recorder.ts';
import type { Plan } from '../plan/plan.ts';
import type { WorkerPool } from './worker-pool.ts';

/** What a party brings to a barrier. All leave with the greatest of each. Times are milliseconds into the run. */
export interface BarrierMessage {
  readonly readyAt: number;
  readonly sentAt: number;
  /** By how much the last barrier outlasted the step that should have hidden it. */
  readonly lateBy: number;
  readonly failures: number;
}

export type AwaitBarrier = (arrival: BarrierMessage) => Promise<BarrierMessage>;

/** Where one worker's operations come from. */
export interface OperationSource {
  /** `undefined` once there are no more. */
  next(): Operation | undefined | Promise<Operation | undefined>;
  /** For how long the last operation had been due when it was handed out. Only a paced source has this. */
  overdue?(): number;
  /** With no result, it failed. */
  ended?(result: Slot | undefined): void;
}

/** A thread's part in a load, as the programs see it. */
export interface ThreadContext {
  readonly plan: Plan;
  /** Which of the loader's threads this is. */
  readonly index: number;
  readonly generator: OperationGenerator;
  readonly shared: SharedCounters;
  readonly recorder: Recorder;
  /** Its size follows `-numworkers`, also when that is changed during the run. */
  readonly pool: WorkerPool;
  /** Milliseconds into the run. */
  now(): number;
  /** When the time is up, on that clock. */
  readonly endsAt: number;
  isCutOff(): boolean;
  /** Runs one worker until its source is dry. */
  runWorker(source: OperationSource): Promise<void>;
  /** With all the threads of all the loaders. */
  readonly barrier: AwaitBarrier;
}

/** How often a thread that has nothing in flight looks whether the run has ended. */
export const END_CHECK_MS = 50;

/** Of things numbered from 0 across the fleet, those that fall to this thread. */
export function ownIndexes({ plan: { partition, load }, index }: ThreadContext, total: number): number[] {
  const places: number[] = [];
  for (let place = index * partition.count + partition.index; place < total; place += load.threads * partition.count)
    places.push(place);
  return places;
}
