import { type Metric, Registry } from 'prom-client';
import type { RunResult, Sink } from '../engine/sink.ts';
import { emptySnapshot, type Snapshot } from '../metrics/snapshot.ts';
import { formatSpan } from '../text/format.ts';
import { type ListenAddress, MetricsServer } from './metrics-server.ts';
import { familiesOf } from './prometheus-metrics.ts';

const MAX_LINGER_MS = 16_000;
const MAX_LINGER_AFTER_INTERRUPT_MS = 6000;

export interface PrometheusOptions {
  /** The value of the `loader` label. */
  readonly loader: string;
  readonly inform: (text: string) => void;
}

export async function prometheusSink(address: ListenAddress, { loader, inform }: PrometheusOptions): Promise<Sink> {
  const nothing = emptySnapshot(0);
  let latest = { total: nothing, tick: nothing };
  // Made on demand, and at most once a tick however many ask.
  let page: Promise<Buffer> | undefined;
  const update = (tick: Snapshot, total: Snapshot): void => {
    latest = { total, tick };
    page = undefined;
  };
  const server = new MetricsServer(Registry.PROMETHEUS_CONTENT_TYPE, (): Promise<Buffer> => {
    page ??= render(latest.total, latest.tick, loader);
    return page;
  });
  // A busy port is found before the bucket is listed or made.
  await server.listen(address);
  await server.close();
  return {
    start: (): Promise<void> => server.listen(address),
    tick: update,
    async finish({ total, endedBy }: RunResult): Promise<void> {
      update(nothing, total);
      const most = endedBy === 'interrupt' ? MAX_LINGER_AFTER_INTERRUPT_MS : MAX_LINGER_MS;
      const waitMs = Math.ceil(Math.min(server.patienceMs, most) / 1000) * 1000;
      if (waitMs > 0) {
        inform(`Waiting up to ${formatSpan(waitMs)} for Prometheus to scrape the final figures.`);
        await server.nextScrape(waitMs);
      }
      await server.close();
    },
  };
}

async function render(total: Snapshot, tick: Snapshot, loader: string): Promise<Buffer> {
  const registry = new Registry();
  registry.setDefaultLabels({ loader });
  for (const family of familiesOf(total, tick)) {
    // prom-client's own Histogram takes one value at a time. The registry needs only a name and `get`.
    registry.registerMetric({ name: family.name, get: () => family } as unknown as Metric);
  }
  return Buffer.from(await registry.metrics());
}
