import { IDLE, type OperationKind, type OperationStats, type Snapshot } from '../metrics/snapshot.ts';

interface OperationNames {
  /** In the table. */
  readonly label: string;
  /** In StatsD, or `null` for a kind that is not sent. */
  readonly statsd: string | null;
}

/** In the table's order. aisloader's dashboards expect a count for each of its kinds, whether or not it runs. */
const NAMES: Record<OperationKind, OperationNames> = {
  put: { label: 'PUT', statsd: 'put' },
  put_multipart: { label: 'MPU', statsd: 'putmultipart' },
  put_part: { label: 'MPU-PART', statsd: 'putpart' },
  get: { label: 'GET', statsd: 'get' },
  get_batch: { label: 'GBT', statsd: 'getbatch' },
  get_mpdstream: { label: 'GET-MPDSTREAM', statsd: 'getmpdstream' },
  get_part: { label: 'GET-PART', statsd: 'getpart' },
};

export interface NamedOperation extends OperationNames {
  readonly stats: OperationStats;
}

/** Every kind of operation, the idle ones included. */
export function operationsOf(snapshot: Snapshot): NamedOperation[] {
  const byKind: Partial<Record<string, OperationStats>> = snapshot.operations;
  return Object.entries(NAMES).map(([kind, names]): NamedOperation => ({ ...names, stats: byKind[kind] ?? IDLE }));
}

/** `null` when no time has passed. */
export function perSecond(amount: number, { startMs, endMs }: Snapshot): number | null {
  return endMs > startMs ? (amount * 1000) / (endMs - startMs) : null;
}
