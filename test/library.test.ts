import { expect, test } from 'vitest';
import { LoaderError, runLoad } from '../dist/src/index.js';
import { SPARE_STATSD } from './support/loader.ts';

const LOAD = { ...SPARE_STATSD, embedded: true, pctput: 30, maxsize: '4KiB', statsinterval: 1, threads: 1 };

test('yields intervals that add up to the totals', async () => {
  const messages = [];
  const run = runLoad({ ...LOAD, duration: '2s' }, { env: {}, onMessage: (text) => messages.push(text) });
  let gets = 0;
  for await (const interval of run) gets += Number(interval.get.count);
  const { totals, exitStatus } = await run.result;
  expect(gets).toBeGreaterThan(0);
  expect([exitStatus, totals.ended_by, totals.embedded, totals.get.count]).toEqual([0, 'duration', true, `${gets}`]);
  expect(messages.join()).toMatch(/embedded store/);
});

test.each(['aborting', 'leaving the loop'])('%s ends the run, and keeps its results', async (how) => {
  const controller = new AbortController();
  const run = runLoad({ ...LOAD, duration: '1h' }, { env: {}, signal: controller.signal });
  for await (const _ of run) {
    if (how !== 'aborting') break;
    controller.abort();
  }
  expect((await run.result).totals.ended_by).toBe('interrupt');
});

test('a bad option rejects the loop and the result', async () => {
  const run = runLoad({ ...LOAD, pctput: 101 }, { env: {} });
  await expect(run[Symbol.asyncIterator]().next()).rejects.toThrow(LoaderError);
  await expect(run.result).rejects.toMatchObject({ exitStatus: 2, message: expect.stringContaining('-pctput') });
});
