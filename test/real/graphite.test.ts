import { randomInt } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { TRACE_TIMERS } from '../../src/metrics/trace.ts';
import { parseRun, startLoader } from '../support/loader.ts';
import { graphite, PATIENCE, render, statsdPort, sum, valuesOf } from './graphite-queries.ts';

test.skipIf(!graphite)('two SIGHUPs make the timers appear and stop; counts add up, and gauges end at 0', async () => {
  // An id of its own keeps this run's series apart from those of earlier runs.
  const id = randomInt(2 ** 31);
  const path = `aisloader.*-${id.toString(16)}`;
  const { child, done, waitFor } = startLoader([
    ...['-embedded', '-pctput=30', '-minsize=1KiB', '-maxsize=1KiB', '-numworkers=2', '-threads=2', '-json'],
    ...[`-loaderid=${id}`, '-duration=1m', '-statsinterval=1', `-statsdport=${statsdPort}`],
  ]);
  onTestFinished(() => void child.kill('SIGKILL'));
  const timers = `stats.timers.${path}.{get,put}.latency.*.mean`;
  const lastSeen = async (target) =>
    Math.max(0, ...Object.values(await render(target)).flatMap((points) => points.map(([, time]) => time)));
  const latency = `stats.timers.${path}.get.latency.mean`;

  await expect.poll(() => lastSeen(latency), PATIENCE).toBeGreaterThan(0);
  expect(await render(timers)).toEqual({});
  child.kill('SIGHUP');
  const names = async () => Object.keys(await render(`aliasByNode(${timers}, 4, 6)`)).sort();
  const expected = ['get', 'put'].flatMap((op) => TRACE_TIMERS.map((timer) => `${op}.${timer}`));
  await expect.poll(names, PATIENCE).toEqual(expected.sort());
  child.kill('SIGHUP');
  await waitFor(/info is disabled/);
  // The load goes on while the timers fall behind.
  await expect.poll(async () => (await lastSeen(latency)) - (await lastSeen(timers)), PATIENCE).toBeGreaterThan(0);
  child.kill('SIGINT');

  const { totals, intervals } = parseRun(await done);
  expect(intervals.map(({ get }) => (get.trace ? 't' : '-')).join('')).toMatch(/^-+t+-+$/);
  for (const op of ['get', 'put']) {
    const counted = async () => sum(await valuesOf(`stats_counts.${path}.${op}.count`));
    await expect.poll(counted, PATIENCE).toBe(Number(totals[op].count));
    await expect.poll(async () => (await valuesOf(`stats.gauges.${path}.${op}.throughput`)).at(-1), PATIENCE).toBe(0);
  }
});
