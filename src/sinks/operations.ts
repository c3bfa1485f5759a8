import { LABELS } from '../metrics/labels.ts';
import { errorCount, IDLE, type OperationKind, type OperationStats, type Snapshot } from '../metrics/snapshot.ts';

export interface NamedOperation {
  readonly label: string;
  readonly statsd: string;
  readonly kind: OperationKind;
  readonly stats: OperationStats;
}

/** Every kind of operation, the idle ones included. */
export function operationsOf({ operations }: Snapshot): NamedOperation[] {
  const labels = Object.entries(LABELS) as [OperationKind, string][];
  return labels.map(([kind, label]) => ({
    kind,
    label,
    statsd: kind.replace('_', ''),
    stats: operations[kind] ?? IDLE,
  }));
}

export function hasBegun(stats: OperationStats = IDLE): boolean {
  return stats.count + errorCount(stats) + stats.busyNs > 0;
}

/** `null` when no time has passed. */
export function perSecond(amount: number, { startMs, endMs }: Snapshot): number | null {
  return endMs > startMs ? (amount * 1000) / (endMs - startMs) : null;
}

export function meanInFlight({ busyNs }: OperationStats, span: Snapshot): number {
  return Number((perSecond(busyNs / 1e9, span) ?? 0).toFixed(3));
}

export type GroupKey = 'byEndpoint' | 'byAddress' | 'bySize';

export function groupOf(span: Snapshot, key: GroupKey, group: string): Snapshot {
  return { ...span, operations: span[key]?.[group] ?? {} };
}
