import { describe, expect, test } from 'vitest';
import { command, scratch } from '../frontends/config/command.ts';
import { planOf, refusalOf } from '../plan/planning.ts';
import { load, loadWith } from '../support/load.ts';
import { cleanEnv, FAKE_AWS, parseRun, statsdFlags } from '../support/loader.ts';
import { recordingS3 } from '../support/recording-s3.ts';
import { countEach, numbered } from '../support/servers.ts';

const filled = (count) => Object.fromEntries(numbered(count).map((name) => [name, 'x']));
const aimAt = ({ url }) => [`-s3endpoint=${url}`, '-bucket=s3://b{1...3}'];
const contentsOf = (store) => ['b1', 'b2', 'b3'].map(store.names);
const WRITES = ['-pctput=100', '-maxputs=30', '-objsize=100'];

function countsBy(totals, kind) {
  return Object.fromEntries(Object.entries(totals.by_bucket).map(([uri, each]) => [uri, Number(each[kind].count)]));
}

test.each([1, 3])('an epoch reads each object of each bucket once, on %s threads', async (threads) => {
  const store = await recordingS3({ b1: filled(5), b2: {}, b3: filled(12) });
  const { totals } = await load(aimAt(store), '-epochs=3', `-threads=${threads}`, '-numworkers=3', '-cleanup=false');
  const reads = countEach(store.of('GetObject').map(({ bucket, key }) => `${bucket}/${key}`));
  expect([reads.size, new Set(reads.values())]).toEqual([17, new Set([3])]);
  expect(countsBy(totals, 'get')).toMatchObject({ 's3://b1': 15, 's3://b3': 36 });
});

test('writes are dealt evenly, and the clean-up leaves each bucket as it was', async () => {
  const store = await recordingS3({ b1: filled(2), b2: {} });
  const { status, totals } = await load(aimAt(store), WRITES, '-cleanup=own');
  expect([status, countsBy(totals, 'put')]).toEqual([0, { 's3://b1': 10, 's3://b2': 10, 's3://b3': 10 }]);
  expect([...countEach(store.of('PutObject').map(({ bucket }) => bucket)).values()]).toEqual([10, 10, 10]);
  expect(contentsOf(store)).toEqual([numbered(2), [], null]);
});

test.each([
  ['-objects=30 -pctput=30 -pctdelete=20 -pctstat=10 -pctlist=10 -verify'],
  ['-objects=30 -pctput=30 -pctdelete=20 -versions=2 -verify'],
  ['-objects=9 -pctput=30 -pctmultipart=50 -multipart-chunks=1 -pctmpdstream=50 -verify'],
])('%s finds each object in its own bucket', async (flags) => {
  const store = await recordingS3({ b1: filled(2) });
  const { status, said } = await load(aimAt(store), flags.split(' '), '-objsize=100', '-duration=1s', '-cleanup=own');
  expect([status, store.of('GetObject', 'HeadObject').filter(({ status }) => status >= 400)], said).toEqual([0, []]);
  expect(contentsOf(store)).toEqual([numbered(2), null, null]);
});

test('"loader clean" reaches them all', async () => {
  const store = await recordingS3({ b1: filled(2), b2: {} });
  const env = { XDG_STATE_HOME: scratch(), ...FAKE_AWS };
  await loadWith(env, aimAt(store), WRITES, '-cleanup=false');
  const { status, stderr } = await command(['clean', '-last'], cleanEnv(env));
  expect([status, contentsOf(store)], stderr).toEqual([0, [numbered(2), [], null]]);
});

test('a fleet has exact epochs over them, and results for each', async () => {
  const store = await recordingS3({ b1: filled(5), b2: filled(1), b3: filled(12) });
  const flags = [...aimAt(store), ...statsdFlags(), '-epochs=2', '-threads=1', '-cleanup=false', '-json'];
  const { totals } = parseRun(await command(['compose', '-local=2', '--', ...flags], cleanEnv(FAKE_AWS)));
  expect(countsBy(totals, 'get')).toEqual({ 's3://b1': 10, 's3://b2': 2, 's3://b3': 24 });
  expect(new Set(countEach(store.of('GetObject').map(({ path }) => path)).values())).toEqual(new Set([2]));
});

describe('a missing bucket', () => {
  test('is not made by a run that only reads, or by a dry run', async () => {
    const store = await recordingS3({ b1: filled(1), b2: {} });
    await expect(load(aimAt(store), '-epochs=1', '-cleanup=false')).rejects.toThrow(/b3.*does not exist/);
    await command([...aimAt(store), ...statsdFlags(), ...WRITES, '-cleanup=own', '-dry-run'], cleanEnv(FAKE_AWS));
    expect(store.of('CreateBucket')).toEqual([]);
  });

  test("is made in the run's region, and stays if another writes to it meanwhile", async () => {
    const answer = ({ action, bucket }) => {
      if (action === 'PutObject') store.buckets.get(bucket).store('theirs', Buffer.from('x'));
    };
    const store = await recordingS3({}, { answer });
    await loadWith({ AWS_REGION: 'eu-west-2' }, `-s3endpoint=${store.url}`, '-bucket=s3://b', WRITES, '-cleanup=own');
    expect(String(store.of('CreateBucket')[0].body)).toContain('<LocationConstraint>eu-west-2<');
    expect([store.names('b'), store.of('DeleteBucket')]).toEqual([['theirs'], []]);
  });
});

test.each([
  ['-bucket=s3://b{1...257}', /256/],
  ['-bucket=s3://a,ais://b', /ais/],
  ['-bucket=s3://b{1...2} -counted-objects=5', /-counted-objects/],
])('%s is refused', (flags, reason) => {
  expect(refusalOf(() => planOf(`-s3endpoint=localhost:1 ${flags}`))).toMatch(reason);
});

test('a bucket that is named twice counts once', () => {
  expect(planOf('-s3endpoint=localhost:1 -bucket=s3://a,s3://b,s3://a').buckets.map(({ name }) => name)).toEqual([
    'a',
    'b',
  ]);
});
