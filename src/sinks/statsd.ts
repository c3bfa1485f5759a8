import type { StatsD } from 'hot-shots';
import type { RunResult, Sink } from '../engine/sink.ts';
import { messageOf } from '../errors.ts';
import { errorCount, type Snapshot } from '../metrics/snapshot.ts';
import type { Plan } from '../plan/plan.ts';
import { operationsOf, perSecond } from './operations.ts';
import { timesReport } from './report.ts';

const MAX_DATAGRAM = 1399;
const PERCENTILES = ['p50', 'p90', 'p99', 'p999'] as const;

export interface StatsdOptions {
  /** An IP address, so that no datagram waits for a look-up. */
  readonly address: string;
  readonly hostname: string;
  readonly warn: (text: string) => void;
}

export async function statsdSink(plan: Plan, { address, hostname, warn }: StatsdOptions): Promise<Sink> {
  const { StatsD } = await import('hot-shots');
  let client: StatsD | undefined;
  let warned = false;
  const gauges = new Set<string>();
  const onError = (error?: Error): void => {
    if (!error || warned) return;
    warned = true;
    warn(`Some StatsD metrics were not sent: ${messageOf(error)}`);
  };
  return {
    start(): void {
      client = new StatsD({
        host: address,
        port: plan.stats.statsd.port,
        prefix: `aisloader.${hostname.replace(/[^\w-]/g, '_')}-${BigInt(plan.naming.loaderId).toString(16)}.`,
        maxBufferSize: MAX_DATAGRAM,
        closingFlushInterval: 10,
        errorHandler: onError,
        // Datadog's variables in the environment would add fields that plain StatsD refuses.
        datadog: false,
        includeDataDogTags: false,
        includeDatadogTelemetry: false,
      });
    },
    interval(interval: Snapshot): void {
      if (!client) return;
      send(client, interval, gauges);
      client.flush(onError);
    },
    async finish({ total }: RunResult): Promise<void> {
      const closing = client;
      if (!closing) return;
      client = undefined;
      if (plan.stats.intervalMs === null) send(closing, total, gauges);
      for (const name of gauges) closing.gauge(name, 0);
      onError(await new Promise<Error | undefined>((resolve): void => closing.close(resolve)));
    },
  };
}

/** `gauges` collects the names of those that were set: StatsD repeats a gauge's last value for ever. */
function send(client: StatsD, span: Snapshot, gauges: Set<string>): void {
  for (const { statsd: op, stats } of operationsOf(span)) {
    if (op === null) continue;
    const gauge = (metric: string, value: number): void => {
      gauges.add(`${op}.${metric}`);
      client.gauge(`${op}.${metric}`, value);
    };
    client.increment(`${op}.count`, stats.count);
    client.increment(`${op}.errors`, errorCount(stats));
    gauge('pending', Number((perSecond(stats.busyNs / 1e9, span) ?? 0).toFixed(3)));
    gauge('throughput', Math.round(perSecond(stats.bytes, span) ?? 0));
    const times = timesReport(stats.latency);
    if (times) {
      client.timing(`${op}.latency`, times.mean / 1e6);
      client.timing(`${op}.minlatency`, times.min / 1e6);
      client.timing(`${op}.maxlatency`, times.max / 1e6);
    }
    for (const name of PERCENTILES) {
      if (times || gauges.has(`${op}.${name}latency`)) gauge(`${name}latency`, (times?.[name] ?? 0) / 1e6);
    }
  }
}
