import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { TRACE_TIMERS } from '../../src/metrics/trace.ts';
import { parseRun, startLoader } from '../support/loader.ts';
import { carbonPort, graphite, render, statsdPort, sum, TIMEOUTS, valuesOf } from './graphite-queries.ts';

test.skipIf(!graphite)(
  'two SIGHUPs make the timers appear and stop; counts add up, and gauges end at 0',
  async () => {
    // An id of its own keeps this run's series apart from those of earlier runs.
    const id = randomInt(2 ** 31);
    const path = `aisloader.*-${id.toString(16)}`;
    const { child, done, waitFor } = startLoader([
      ...['-embedded', '-pctput=30', '-minsize=1KiB', '-maxsize=1KiB', '-numworkers=2', '-threads=2', '-json'],
      ...[`-loaderid=${id}`, '-duration=3m', '-rate=200', '-statsinterval=1', `-statsdport=${statsdPort}`],
    ]);
    onTestFinished(() => void child.kill('SIGKILL'));
    const timers = `stats.timers.${path}.{get,put}.latency.*.mean`;
    const lastSeen = async (target) =>
      Math.max(0, ...Object.values(await render(target)).flatMap((points) => points.map(([, time]) => time)));
    const latency = `stats.timers.${path}.get.latency.mean`;

    await expect.poll(() => lastSeen(latency), TIMEOUTS).toBeGreaterThan(0);
    expect(await render(timers)).toEqual({});
    child.kill('SIGHUP');
    const names = async () => Object.keys(await render(`aliasByNode(${timers}, 4, 6)`)).sort();
    const expected = ['get', 'put'].flatMap((op) => TRACE_TIMERS.map((timer) => `${op}.${timer}`));
    await expect.poll(names, TIMEOUTS).toEqual(expected.sort());
    child.kill('SIGHUP');
    await waitFor(/info is disabled/);
    // The load goes on while the timers fall behind.
    await expect.poll(async () => (await lastSeen(latency)) - (await lastSeen(timers)), TIMEOUTS).toBeGreaterThan(0);
    child.kill('SIGINT');

    const { totals, intervals } = parseRun(await done);
    expect(intervals.map(({ get }) => (get.trace ? 't' : '-')).join('')).toMatch(/^-+t+-+$/);
    for (const op of ['get', 'put']) {
      const counted = async () => sum(await valuesOf(`stats_counts.${path}.${op}.count`));
      await expect.poll(counted, TIMEOUTS).toBe(Number(totals[op].count));
      await expect.poll(async () => (await valuesOf(`stats.gauges.${path}.${op}.throughput`)).at(-1), TIMEOUTS).toBe(0);
    }
  },
  180_000,
);

describe.skipIf(!graphite)('with the files in grafana/graphite', () => {
  const id = `h-${randomInt(2 ** 31).toString(16)}`;
  const hourAgo = Math.floor(Date.now() / 600_000) * 600 - 3600;
  const SERIES = 300;

  // Twenty minutes of what statsd flushes for 100 GETs a second, whose p99 is 5 ms but for one flush.
  beforeAll(async () => {
    const lines = Array.from({ length: 120 }, (_, i) =>
      Object.entries({
        [`stats.aisloader.${id}.get.count`]: 100,
        [`stats_counts.aisloader.${id}.get.count`]: 1000,
        [`stats.gauges.aisloader.${id}.get.p99latency`]: i === 7 ? 900 : 5,
      }).map(([name, value]) => `${name} ${value} ${hourAgo + 10 * i}\n`),
    ).flat();
    for (let i = 0; i < SERIES; i++) lines.push(`many.${id}.s${i} 1 ${hourAgo}\n`);
    await once(connect(Number(carbonPort), '127.0.0.1').end(lines.join('')).resume(), 'close');
  });

  test('hundreds of new series are there at once', async () => {
    await expect.poll(async () => Object.keys(await render(`many.${id}.*`, '-2h')).length, TIMEOUTS).toBe(SERIES);
  });

  test.each([
    ['-2h', 10],
    ['-12h', 60],
    ['-30d', 600],
  ])('a view of %s, in steps of %i s, keeps rates, totals and the worst percentile', async (from, step) => {
    const values = async (target) => Object.values(await render(target, from)).flatMap((all) => all.map(([v]) => v));
    const shown = (title) => values(graphitePanel(title)[0].target.replaceAll('$loader', id));
    await expect.poll(() => shown('Operations'), TIMEOUTS).toEqual(Array(1200 / step).fill(100));
    await expect.poll(async () => sum(await values(`stats_counts.aisloader.${id}.get.count`)), TIMEOUTS).toBe(120_000);
    await expect.poll(async () => Math.max(...(await shown('p99 latency by loader'))), TIMEOUTS).toBe(900);
  });
});

function graphitePanel(title) {
  const { panels } = JSON.parse(readFileSync(new URL('../../grafana/dashboards/graphite.json', import.meta.url)));
  return panels.find((panel) => panel.title === title).targets;
}
