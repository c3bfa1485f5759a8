import type { Snapshot } from './snapshot.ts';

/** Whether the load wrote checkpoints, and only then restored them. */
export function hasPhases({ counters }: Snapshot): boolean {
  return counters.writingMs !== undefined;
}

/** The span that a kind's rates in the totals are over: its own phase if the load had phases, or else `window`. */
export function ratedSpan(kind: string, total: Snapshot, window: Snapshot = total): Snapshot {
  if (!hasPhases(total)) return window;
  const { writingMs = 0, restoringMs = 0 } = total.counters;
  if (kind.startsWith('put')) return { ...total, endMs: total.startMs + writingMs };
  return kind.startsWith('get') ? { ...total, startMs: total.endMs - restoringMs } : total;
}
