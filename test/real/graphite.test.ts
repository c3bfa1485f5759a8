import { randomInt } from 'node:crypto';
import { expect, test } from 'vitest';
import { runJson } from '../support/loader.ts';
import { findServer } from './peers.ts';

const [statsdPort, graphite] = findServer('graphite', 'STATSD_PORT', 'GRAPHITE_URL') ?? [];

async function valuesOf(target) {
  const query = new URLSearchParams({ target, from: '-10min', format: 'json', noCache: '1' });
  const series = await (await fetch(`${graphite}/render?${query}`)).json();
  return series.flatMap(({ datapoints }) => datapoints.map(([value]) => value)).filter((value) => value !== null);
}

test.skipIf(!graphite)('the counts that reach Graphite add up to the totals, and gauges end at 0', async () => {
  // An id of its own keeps this run's series apart from those of earlier runs.
  const id = randomInt(2 ** 31);
  const { status, stderr, totals } = await runJson([
    ...['-embedded', '-pctput=30', '-minsize=1KiB', '-maxsize=1KiB', '-threads=2', `-loaderid=${id}`],
    // The last interval is a partial one.
    ...['-duration=3500ms', '-statsinterval=1', `-statsdport=${statsdPort}`],
  ]);
  expect(status, stderr).toBe(0);

  for (const operation of ['get', 'put']) {
    const path = `aisloader.*-${id.toString(16)}.${operation}`;
    const count = Number(totals[operation].count);
    expect(count).toBeGreaterThan(0);
    const patience = { timeout: 20_000, interval: 500 };
    const sum = async () => (await valuesOf(`stats_counts.${path}.count`)).reduce((a, b) => a + b, 0);
    await expect.poll(sum, patience).toBe(count);
    await expect.poll(async () => (await valuesOf(`stats.gauges.${path}.throughput`)).at(-1), patience).toBe(0);
  }
});
