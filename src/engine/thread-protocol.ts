import type { Access } from '../backends/access.ts';
import type { Snapshot } from '../metrics/snapshot.ts';
import type { ThreadUse } from '../metrics/thread-use.ts';
import type { Plan } from '../plan/plan.ts';
import type { SharedLedger } from '../workload/ledger.ts';
import type { PackedNames } from '../workload/name-table.ts';
import type { IdKind } from '../workload/written.ts';
import type { Arrival } from './barrier.ts';

export interface ThreadJob {
  readonly plan: Plan;
  readonly access: Access;
  readonly names: PackedNames;
  readonly ledger: SharedLedger;
  readonly workers: number;
  /** Which of the loader's threads this is, from 0. */
  readonly index: number;
}

/** The run's start on two clocks, each in milliseconds: the machine's monotonic one, and since 1970. */
export interface StartTime {
  readonly monotonicMs: number;
  readonly wallMs: number;
}

export type ToThread =
  | { readonly type: 'start'; readonly at: StartTime }
  | { readonly type: 'release'; readonly all: Arrival }
  | { readonly type: 'trace'; readonly on: boolean }
  | { readonly type: 'workers'; readonly count: number }
  | { readonly type: 'access'; readonly access: Access }
  /** Fail the requests in flight. */
  | { readonly type: 'drop' };

export type FromThread =
  | { readonly type: 'ready' }
  | { readonly type: 'tick'; readonly tick: Snapshot }
  | { readonly type: 'arrive'; readonly arrival: Arrival }
  | { readonly type: 'ids'; readonly kind: IdKind; readonly hashes: Uint8Array }
  | { readonly type: 'warning'; readonly text: string }
  | { readonly type: 'use'; readonly use: ThreadUse }
  | { readonly type: 'requests'; readonly frames: Uint8Array };
