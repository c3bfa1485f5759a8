import type { Snapshot } from './snapshot.ts';

/** Compute time over running time, without each epoch's first step. `null` until there has been another. */
export function utilizationOf({ counters }: Snapshot): number | null {
  const { trainComputeMs = 0, trainStallMs = 0, trainBarrierMs = 0, trainCheckpointMs = 0 } = counters;
  const running = trainComputeMs + trainStallMs + trainBarrierMs + trainCheckpointMs;
  return running > 0 ? trainComputeMs / running : null;
}

/** `sound` is false if too many reads failed: a store that fails fast would keep any accelerator busy. */
export function isFed(total: Snapshot, passMark: number, sound: boolean): boolean {
  return sound && (utilizationOf(total) ?? 0) >= passMark && (total.counters.trainComputeMs ?? 0) > 0;
}
