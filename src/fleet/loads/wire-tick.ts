import { EMPTY_DISTRIBUTION } from '../../metrics/histogram.ts';
import type { OperationStats, Snapshot } from '../../metrics/snapshot.ts';
import type { OperationKind } from '../../operations/index.ts';

type Times = Pick<OperationStats, 'latency' | 'firstByte'>;

/** A size class that holds all of an operation's successes has the operation's own times, so they travel once. */
export function packTick(tick: Snapshot): Snapshot {
  return withSoleClasses(tick, () => ({ latency: EMPTY_DISTRIBUTION, firstByte: EMPTY_DISTRIBUTION }));
}

export function unpackTick(tick: Snapshot): Snapshot {
  return withSoleClasses(tick, ({ latency, firstByte }) => ({ latency, firstByte }));
}

function withSoleClasses(tick: Snapshot, timesFrom: (whole: OperationStats) => Times): Snapshot {
  if (tick.bySize === undefined) return tick;
  const classes = Object.entries(tick.bySize).map(([least, operations]) => {
    const kinds = Object.entries(operations).map(([kind, stats]) => {
      const whole = tick.operations[kind as OperationKind];
      return [kind, whole?.count === stats.count ? { ...stats, ...timesFrom(whole) } : stats];
    });
    return [least, Object.fromEntries(kinds)];
  });
  return { ...tick, bySize: Object.fromEntries(classes) };
}
