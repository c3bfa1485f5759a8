import { expect, test } from 'vitest';
import { checkpointFiles } from '../../src/workloads/checkpoints/files.ts';
import { planOf, refusalOf } from '../plan/planning.ts';
import { load } from '../support/load.ts';
import { storeWith } from '../support/store.ts';

const DLIO = '-workload=checkpoint -checkpoint-layout=dlio';

test.each([
  ['llama3-8b', 16, 105],
  ['llama3-70b', 128, 911],
  ['llama3-405b', 1544, 5288],
  ['llama3-1t', 2072, 17_997],
])("%s is DLIO's %i files, of %i GiB in all", (model, count, gib) => {
  const { workload } = planOf(`${DLIO} -model=${model}`);
  const files = Array.from({ length: workload.ranks }, (_, rank) => checkpointFiles(workload, rank)).flat();
  expect([files.length, files.reduce((sum, bytes) => sum + bytes)]).toEqual([count, gib * 2 ** 30]);
});

test('ranks that a pipeline cannot fill are refused', () => {
  expect(refusalOf(() => planOf(`${DLIO} -model=llama3-405b -ranks=100`))).toContain('multiple of 256 ranks');
});

test.each([
  ['ais', 14_000, [1000, 1000, 6000, 6000]],
  ['s3', 14_000, [1000, 1000, 6000, 6000]],
  ['s3', 7, [0, 1, 3, 3]],
])('through %s, %i bytes are written as such files, and restored as they were', async (api, size, sizes) => {
  const store = await storeWith({});
  const job = [...DLIO.split(' '), '-ranks=2', `-size=${size}`, '-checkpoints=1', '-verify', '-cleanup=false'];
  const { status, totals, said } = await load(store[api], job);
  const stored = await Promise.all((await store.names()).map(async (name) => (await store.read(name)).length));
  expect([status, stored.sort((a, b) => a - b)], said).toEqual([0, sizes]);
  expect(totals).toMatchObject({
    checkpoint: { layout: 'dlio', write: { count: 1 }, restore: { count: 1 } },
    get_mpdstream: { bytes: String(size) },
  });
});
