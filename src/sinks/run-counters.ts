import type { CounterName, Snapshot, SpanName } from '../metrics/snapshot.ts';

/** An amount that belongs to no one operation. Shares go out as their two sides, so that a fleet's is a ratio of sums. */
export interface RunCounter {
  readonly group: 'train' | 'checkpoint' | 'rate' | 'reads' | 'verify' | 'client';
  readonly name: string;
  readonly help: string;
  /** If so, `read` gives milliseconds. */
  readonly isTime: boolean;
  read(total: Snapshot): number;
}

function counter(group: RunCounter['group'], name: string, source: CounterName, help: string): RunCounter {
  return { group, name, help, isTime: source.endsWith('Ms'), read: ({ counters }) => counters[source] ?? 0 };
}

function checkpoints(name: string, span: SpanName, done: string): RunCounter[] {
  const group = 'checkpoint';
  const help = 'Their times, each to its slowest rank.';
  return [
    {
      group,
      name: `${name}s`,
      help: `Checkpoints ${done} whole.`,
      isTime: false,
      read: ({ spans }) => spans?.[span]?.count ?? 0,
    },
    { group, name, help, isTime: true, read: ({ spans }) => (spans?.[span]?.sum ?? 0) / 1e6 },
  ];
}

export const RUN_COUNTERS: readonly RunCounter[] = [
  counter('train', 'steps', 'trainSteps', 'Steps, summed over accelerators.'),
  counter('train', 'samples', 'trainSamples', 'Samples in those steps.'),
  counter('train', 'compute', 'trainComputeMs', 'Time computing, summed over accelerators.'),
  counter('train', 'stall', 'trainStallMs', 'Time waiting for the store, summed over accelerators.'),
  counter('train', 'barrier', 'trainBarrierMs', 'Time waiting for the barrier, summed over accelerators.'),
  counter('train', 'checkpoint', 'trainCheckpointMs', 'Time waiting for checkpoints, summed over accelerators.'),
  ...checkpoints('write', 'checkpoint_write', 'written'),
  ...checkpoints('restore', 'checkpoint_read', 'restored'),
  counter('rate', 'late', 'lateOperations', 'Operations that began after their time.'),
  counter('rate', 'missed', 'missedOperations', 'Operations that never began, counted at the end.'),
  counter('reads', 'names', 'namesRead', 'Names read.'),
  counter('reads', 'repeats', 'repeatReads', 'Names read that had been read before.'),
  counter('verify', 'checked_bytes', 'checkedBytes', 'Bytes that matched what was written.'),
  counter('verify', 'unchecked_bytes', 'uncheckedBytes', 'Bytes that could not be checked.'),
  counter('client', 'busy', 'threadBusyMs', 'Time in which load threads had work, summed over threads.'),
  counter('client', 'starved', 'threadStarvedMs', 'Time in which they had work and no core, summed over threads.'),
  counter('client', 'thread', 'threadMs', 'Time in which load threads ran, summed over threads.'),
];
