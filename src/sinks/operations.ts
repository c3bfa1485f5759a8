import { errorCount, IDLE, type OperationKind, type OperationStats, type Snapshot } from '../metrics/snapshot.ts';

interface OperationNames {
  /** In the table. */
  readonly label: string;
  readonly statsd: string;
}

/** In the table's order, with the parts last. */
const NAMES: Record<OperationKind, OperationNames> = {
  put: { label: 'PUT', statsd: 'put' },
  put_multipart: { label: 'MPU', statsd: 'putmultipart' },
  get: { label: 'GET', statsd: 'get' },
  get_batch: { label: 'GBT', statsd: 'getbatch' },
  get_mpdstream: { label: 'GET-MPDSTREAM', statsd: 'getmpdstream' },
  stat: { label: 'STAT', statsd: 'stat' },
  list: { label: 'LIST', statsd: 'list' },
  delete: { label: 'DELETE', statsd: 'delete' },
  put_part: { label: 'MPU-PART', statsd: 'putpart' },
  get_part: { label: 'GET-PART', statsd: 'getpart' },
};

export interface NamedOperation extends OperationNames {
  readonly kind: OperationKind;
  readonly stats: OperationStats;
}

/** Every kind of operation, the idle ones included. */
export function operationsOf({ operations }: Snapshot): NamedOperation[] {
  const kinds = Object.keys(NAMES) as OperationKind[];
  return kinds.map((kind): NamedOperation => ({ ...NAMES[kind], kind, stats: operations[kind] ?? IDLE }));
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
