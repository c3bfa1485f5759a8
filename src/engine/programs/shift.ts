import type { Recorder } from '../../metrics/recorder.ts';
import type { Plan } from '../../plan/plan.ts';
import type { Ledger } from '../../workload/ledger.ts';
import type { Operation } from '../../workload/operation.ts';
import type { Workload } from '../../workload/workload.ts';
import type { Result } from '../actions/tools.ts';
import type { Meet } from '../barrier.ts';

/** Where one worker's operations come from. */
export interface Source {
  /** `undefined` once there are no more. */
  next(): Operation | undefined | Promise<Operation | undefined>;
  /** For how long the last operation had been due when it was handed out. Only a paced source has this. */
  overdue?(): number;
  /** With no result, it failed. */
  ended?(result: Result | undefined): void;
}

/** A thread's part in a load, as the programs see it. */
export interface Shift {
  readonly plan: Plan;
  /** Which of the loader's threads this is. */
  readonly thread: number;
  readonly workload: Workload;
  readonly ledger: Ledger;
  readonly recorder: Recorder;
  /** Milliseconds into the run. */
  now(): number;
  /** When the time is up, on that clock. */
  readonly endsAt: number;
  isCutOff(): boolean;
  /** Runs one worker until its source is dry. */
  employ(source: Source): Promise<void>;
  /** With all the threads of all the loaders. */
  readonly meet: Meet;
}

/** How often a thread that has nothing in flight looks whether the run has ended. */
export const LOOK_MS = 50;

/** Of things numbered from 0 across the fleet, those that fall to this thread. */
export function ownPlaces({ plan: { share, load }, thread }: Shift, total: number): number[] {
  const places: number[] = [];
  for (let place = thread * share.count + share.index; place < total; place += load.threads * share.count)
    places.push(place);
  return places;
}
