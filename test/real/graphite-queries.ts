import { findServer } from './peers.ts';

export const [statsdPort, graphite, carbonPort] =
  findServer('graphite', 'STATSD_PORT', 'GRAPHITE_URL', 'CARBON_PORT') ?? [];

/** As scripts/servers/graphite sets it. */
export const FLUSH_SECONDS = 10;
export const TIMEOUTS = { timeout: 35_000, interval: 500 };

/** For each series by name, its points as [value, time], without the gaps. */
export async function render(target, from = '-5min') {
  const query = new URLSearchParams({ target, from, format: 'json', noCache: '1' });
  const reply = await fetch(`${graphite}/render?${query}`);
  if (!reply.ok) throw new Error(`Graphite refused ${target}: ${await reply.text()}`);
  const series = await reply.json();
  return Object.fromEntries(series.map((one) => [one.target, one.datapoints.filter(([value]) => value !== null)]));
}

export async function valuesOf(target) {
  return Object.values(await render(target)).flatMap((points) => points.map(([value]) => value));
}

export function sum(values) {
  return values.reduce((a, b) => a + b, 0);
}
