import type { Snapshot } from './snapshot.ts';

/** Compute time over running time, without each epoch's first step. `null` until there has been another. */
export function utilizationOf(span: Snapshot): number | null {
  const running = runningMs(span);
  return running > 0 ? (span.counters.trainComputeMs ?? 0) / running : null;
}

/** Summed over accelerators. */
export function runningMs({ counters }: Snapshot): number {
  const { trainComputeMs = 0, trainStallMs = 0, trainBarrierMs = 0, trainCheckpointMs = 0 } = counters;
  return trainComputeMs + trainStallMs + trainBarrierMs + trainCheckpointMs;
}

/** `sound` is false if too many reads failed: a store that fails fast would keep any accelerator busy. */
export function isFed(total: Snapshot, passMark: number, sound: boolean): boolean {
  return sound && (utilizationOf(total) ?? 0) >= passMark && (total.counters.trainComputeMs ?? 0) > 0;
}
