import {
  amount,
  both,
  fields,
  fits,
  flag,
  listOf,
  nullable,
  optional,
  tableOf,
  text,
  whole,
} from '../../input/schema.ts';
import { bucketOf, type Distribution } from '../../metrics/histogram.ts';
import type { Snapshot } from '../../metrics/snapshot.ts';
import { TRACE_TIMERS } from '../../metrics/trace.ts';
import { OPERATION_KINDS } from '../../operations/index.ts';
import { WORKLOAD_TOTALS } from './workload-schemas.ts';

export const MOST_ENDPOINTS = 4096;
const MOST_KEYS = 10_000;
const LATEST_MS = Date.UTC(9999, 0);
const LAST_BUCKET = bucketOf(Number.MAX_SAFE_INTEGER);

function addsUp({ count, min, max, buckets }: Distribution): boolean {
  if (!Array.isArray(buckets) || buckets.length % 2 !== 0 || min > max) return false;
  let sum = 0;
  for (let i = 0, previous = -1; i < buckets.length; i += 2) {
    const [bucket, hits] = [buckets[i], buckets[i + 1]];
    if (!Number.isInteger(bucket) || bucket <= previous || bucket > LAST_BUCKET) return false;
    if (!Number.isInteger(hits) || hits < 1) return false;
    previous = bucket;
    sum += hits;
  }
  return sum === count;
}

const distribution = both(
  fields({ count: whole, sum: amount, min: whole, max: whole }),
  fits((value) => addsUp(value as Distribution)),
);

const signed = fits((value) => typeof value === 'number' && amount(Math.abs(value)) === undefined);

const timers = both(
  listOf(signed, TRACE_TIMERS.length),
  fits((sums) => (sums as number[]).length === TRACE_TIMERS.length),
);

const stats = fields({
  count: whole,
  objects: whole,
  bytes: amount,
  busyNs: amount,
  latency: distribution,
  service: optional(distribution),
  firstByte: distribution,
  errors: tableOf(fields({ count: whole, example: text }), MOST_KEYS),
  trace: optional(fields({ count: fits((count) => whole(count) === undefined && count !== 0), sums: timers })),
});

const operations = tableOf(stats, 100);

export const TICK = both(
  fields({
    startMs: amount,
    endMs: amount,
    operations,
    byEndpoint: optional(tableOf(operations, MOST_ENDPOINTS)),
    byAddress: optional(tableOf(operations, MOST_ENDPOINTS)),
    bySize: optional(
      both(
        tableOf(operations, 100),
        fits((table) => Object.keys(table as object).every((least) => /^\d{1,16}$/.test(least))),
      ),
    ),
    spans: optional(tableOf(distribution, 100)),
    counters: tableOf(amount, 100),
  }),
  fits((value) => {
    const { startMs, endMs } = value as Snapshot;
    return (startMs === endMs || endMs - startMs > 1e-6) && endMs < LATEST_MS;
  }),
);

export const HEAD = fields({ settings: tableOf(text, MOST_KEYS), notes: optional(listOf(text, MOST_KEYS)) });

export const CHANGE = fields({ atMs: amount, flag: text, value: text });

const digits = fits((value) => typeof value === 'string' && /^\d{1,30}$/.test(value));
const reported = fields({ count: digits, bytes: digits, throughput: digits, errors: whole, latency: amount });
const reports = Object.fromEntries(OPERATION_KINDS.map((kind) => [kind, optional(reported)]));
const loader = fields({
  host: text,
  id: text,
  workers: whole,
  threads: whole,
  count: whole,
  bytes: amount,
  errors: whole,
  duration: amount,
  ops_per_second: nullable(amount),
  p99_latency: nullable(amount),
  share: nullable(amount),
  straggler: flag,
  clock_offset: signed,
  lost: nullable(text),
});

const threshold = fields({ rule: text, metric: text, value: nullable(amount), met: flag });

export const END = fields({
  totals: nullable(
    fields({
      ...reports,
      ...WORKLOAD_TOTALS,
      ended_by: text,
      seed: text,
      embedded: flag,
      endpoint: text,
      bucket: text,
      workers: whole,
      threads: whole,
      thresholds: optional(listOf(threshold, MOST_KEYS)),
      warnings: optional(listOf(text, MOST_KEYS)),
      partial: optional(flag),
      fleet: optional(fields({ window: nullable(amount), loaders: listOf(loader, 100_000) })),
    }),
  ),
});
