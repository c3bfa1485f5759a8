import type { StatsD } from 'hot-shots';
import type { RunResult, Sink } from '../engine/sink.ts';
import { errorCount, IDLE, mergeOperationStats, type OperationKind, type Snapshot } from '../metrics/snapshot.ts';
import { meanTimers } from '../metrics/trace.ts';
import type { Stats } from '../plan/plan.ts';
import { hasBegun, meanInFlight, operationsOf, perSecond } from './operations.ts';
import { timesReport } from './report.ts';
import { RUN_COUNTERS, type RunCounter } from './run-counters.ts';
import { type Source, sourceName } from './source.ts';
import type { StatsdChannel } from './statsd-channel.ts';

const MAX_DATAGRAM = 1399;
const PERCENTILES = ['p50', 'p90', 'p99', 'p999'] as const;
/** aisloader's dashboards expect a count for each of its kinds, whether or not it runs. */
const ALWAYS_SENT: readonly OperationKind[] = ['put', 'get', 'get_batch', 'get_mpdstream'];

export interface StatsdOptions {
  readonly channel: StatsdChannel;
  /** What every name starts with, without the dot. */
  readonly prefix: string;
  /** `null` for figures that are merged from several loaders. */
  readonly source: Source | null;
}

type Metric = readonly [type: 'increment' | 'gauge' | 'timing', op: string, name: string, value: number];

export function statsdSink(stats: Stats, { channel, prefix, source }: StatsdOptions): Sink {
  const { tags } = stats.statsd;
  let client: StatsD | undefined;
  /** StatsD repeats a gauge's last value for ever, so each one that was set must be put back to 0. */
  const resets = new Map<string, Metric>();
  const sent = new Map<RunCounter, number>();
  const emit = ([type, op, name, value]: Metric): void => {
    const path = tags ? [prefix, name] : [prefix, ...(source ? [sourceName(source)] : []), op, name];
    const labels = tags ? [...(source ? [`host:${source.host}`, `loader:${source.id}`] : []), `op:${op}`] : [];
    client?.[type](path.join('.'), value, labels);
  };
  const send = (span: Snapshot, total: Snapshot): void => {
    const stale = new Map(resets);
    for (const metric of metricsOf(span, total)) {
      const [type, op, name] = metric;
      if (type === 'gauge') resets.set(`${op}.${name}`, [type, op, name, 0]);
      stale.delete(`${op}.${name}`);
      emit(metric);
    }
    stale.forEach(emit);
  };
  /** Whole numbers, taken from the totals, so that rounding never adds up. A group is sent once it has begun. */
  const sendRunCounters = (total: Snapshot): void => {
    const begun = new Set(RUN_COUNTERS.filter(({ read }) => read(total) > 0).map(({ group }) => group));
    for (const counter of RUN_COUNTERS.filter(({ group }) => begun.has(group))) {
      const sofar = Math.round(counter.read(total));
      const name = counter.name.replace('_', '') + (counter.isTime ? 'ms' : '');
      emit(['increment', counter.group, name, sofar - (sent.get(counter) ?? 0)]);
      sent.set(counter, sofar);
    }
  };
  return {
    async start(): Promise<void> {
      const { StatsD } = await import('hot-shots');
      client = new StatsD({
        protocol: 'stream',
        stream: await channel.join(),
        maxBufferSize: MAX_DATAGRAM,
        closingFlushInterval: 10,
        // Datadog's variables in the environment would add fields that plain StatsD refuses.
        datadog: false,
        includeDataDogTags: false,
        includeDatadogTelemetry: false,
      });
    },
    interval(interval: Snapshot, total: Snapshot): void {
      send(interval, total);
      sendRunCounters(total);
      client?.flush();
    },
    async finish({ total }: RunResult): Promise<void> {
      const closing = client;
      if (!closing) return;
      if (stats.intervalMs === null) send(total, total);
      // Repeats between threads are known only now.
      sendRunCounters(total);
      resets.forEach(emit);
      client = undefined;
      await new Promise((resolve): void => closing.close(resolve));
    },
  };
}

function* metricsOf(span: Snapshot, total: Snapshot): Generator<Metric> {
  for (const { kind, statsd: op, stats: own } of operationsOf(span)) {
    if (!ALWAYS_SENT.includes(kind) && !hasBegun(total.operations[kind])) continue;
    // To aisloader's dashboards, a multipart upload is a PUT.
    const stats = kind === 'put' ? mergeOperationStats(own, span.operations.put_multipart ?? IDLE) : own;
    yield ['increment', op, 'count', stats.count];
    yield ['increment', op, 'errors', errorCount(stats)];
    if (kind === 'get_batch') yield ['increment', op, 'objects', stats.objects];
    yield ['gauge', op, 'pending', meanInFlight(stats, span)];
    yield ['gauge', op, 'throughput', Math.round(perSecond(stats.bytes, span) ?? 0)];
    const times = timesReport(stats.latency);
    if (times) {
      yield ['timing', op, 'latency', times.mean / 1e6];
      yield ['timing', op, 'minlatency', times.min / 1e6];
      yield ['timing', op, 'maxlatency', times.max / 1e6];
      for (const name of PERCENTILES) yield ['gauge', op, `${name}latency`, times[name] / 1e6];
    }
    const service = stats.service && timesReport(stats.service);
    if (service) {
      yield ['timing', op, 'service', service.mean / 1e6];
      for (const name of PERCENTILES) yield ['gauge', op, `${name}service`, service[name] / 1e6];
    }
    for (const [name, mean] of Object.entries(stats.trace ? meanTimers(stats.trace) : {})) {
      yield ['timing', op, `latency.${name}`, mean / 1e6];
    }
  }
}
