import type { Credentials } from '../../backends/credentials.ts';
import type { EndReason } from '../../data/shared-counters.ts';
import type { FullCard } from '../../metrics/host/network-cards.ts';
import type { ThreadUse } from '../../metrics/host/thread-use.ts';
import type { Snapshot } from '../../metrics/snapshot.ts';
import type { Plan } from '../../plan/plan.ts';

export interface OpenParams {
  readonly plan: Plan;
  /** Only over a confidential link. */
  readonly credentials?: Credentials | undefined;
}

export interface ReadyParams {
  readonly plan: Plan;
  /** The user left the number of threads to each host's cores. */
  readonly threadPerCore: boolean;
  /** Whether the loader sends this load's figures to StatsD. */
  readonly sendsStatsd: boolean;
}

export interface ClockReading {
  readonly monotonicMs: number;
  readonly wallMs: number;
}

/** The items of the `run` stream: a tick each second, frames of the request log in base64, then the end.
 * `tried` is the new objects begun so far. */
export type RunItem =
  | { readonly tick: Snapshot; readonly tried: number }
  | { readonly requests: string }
  | {
      readonly endedBy: EndReason;
      readonly failure: string | undefined;
      readonly threads: readonly ThreadUse[];
      readonly cards: readonly FullCard[];
      readonly tried: number;
    };

const CHUNK_BYTES = 768 * 1024;

/** Bytes as stream items that keep within a link's message limit. */
export function* chunksOf(bytes: Uint8Array): Iterable<string> {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let at = 0; at < buffer.length; at += CHUNK_BYTES) yield buffer.toString('base64', at, at + CHUNK_BYTES);
}
