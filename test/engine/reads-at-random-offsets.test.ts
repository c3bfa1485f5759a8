import { expect, test } from 'vitest';
import { planOf, refusalOf } from '../plan/planning.ts';
import { load } from '../support/load.ts';
import { recordingS3 } from '../support/recording-s3.ts';
import { storeWith } from '../support/store.ts';

const RANDOM = ['-readoff=random', '-readlen=100', '-cleanup=false'];

async function rangesOf(objects, ...flags) {
  const store = await recordingS3({ b: objects });
  const { status } = await load(`-s3endpoint=${store.url}`, '-bucket=s3://b', RANDOM, flags);
  expect(status).toBe(0);
  return store.of('GetObject').map(({ key, headers }) => `${key} ${headers.range}`);
}

test('every offset at which the range fits is drawn, and no other', async () => {
  const ranges = await rangesOf({ a: 'x'.repeat(104) }, '-epochs=200');
  const ofA = [0, 1, 2, 3, 4].map((offset) => `a bytes=${offset}-${offset + 99}`);
  expect([...new Set(ranges)].sort()).toEqual(ofA);
});

test('an object that is shorter than the range, or empty, is read whole', async () => {
  const { url } = await recordingS3({ b: { short: 'x'.repeat(7), empty: '' } });
  const { status, totals } = await load(`-s3endpoint=${url}`, '-bucket=s3://b', RANDOM, '-epochs=3');
  expect([status, totals.get.count, totals.get.bytes]).toEqual([0, '6', '21']);
});

test('the seed fixes the offsets, at any number of threads', async () => {
  const run = async (...flags) =>
    (await rangesOf({ a: 'x'.repeat(1e5) }, '-epochs=50', '-numworkers=2', ...flags)).sort();
  const first = await run('-seed=1');
  expect(await run('-seed=1', '-threads=2')).toEqual(first);
  expect(await run('-seed=2')).not.toEqual(first);
});

test.each(['ais', 's3'])('-verify passes them through %s, whatever the sizes', async (api) => {
  const flags = ['-objects=20', '-minsize=1', '-maxsize=1MiB', '-epochs=5', '-verify'];
  const { status, totals } = await load((await storeWith())[api], RANDOM, flags);
  expect([status, totals.get.count, String(totals.verify.checked_bytes)]).toEqual([0, '100', totals.get.bytes]);
});

test('-verify catches a store that answers from another offset', async () => {
  const answer = ({ action, key, headers }) => {
    if (action !== 'GetObject') return undefined;
    const body = store.buckets.get('b').objects.get(key)[0].body.subarray(0, 100);
    return { status: 206, headers: { 'content-range': `${headers.range.replace('=', ' ')}/100000` }, body };
  };
  const store = await recordingS3({ b: {} }, { answer });
  const flags = ['-objects=1', '-objsize=100000', '-epochs=5', '-verify'];
  expect((await load(`-s3endpoint=${store.url}`, '-bucket=s3://b', RANDOM, flags)).status).toBe(4);
});

test.each([
  ['-readoff=random', /-readlen/],
  ['-objsize=1MiB -maxsize=2MiB', /-objsize.*-maxsize/],
])('%s is refused', (line, reason) => {
  expect(refusalOf(() => planOf(line))).toMatch(reason);
});
