import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { loadWith } from '../support/load.ts';
import { cleanEnv, FAKE_AWS, MAIN, statsdFlags } from '../support/loader.ts';
import { namespace } from './namespace.ts';
import { ceph, namesIn, stored, writes } from './stores.ts';

const CEPH = ceph();

describe.skipIf(!CEPH.running)('on Ceph', () => {
  const allow = (bucket, ...statements) =>
    bucket.client.putBucketPolicy({
      Bucket: bucket.name,
      Policy: JSON.stringify({
        Version: '2012-10-17',
        Statement: statements.map((each) => ({ Effect: 'Allow', ...each })),
      }),
    });

  test('a policy that allows only team/* is enough for -subdir=team, and its clean-up', async () => {
    const { bucket, flags, env } = await CEPH.newBucket();
    await Promise.all(['other/a', 'team2/a', 'team/old'].map((name) => bucket.put(name, 'x')));
    const [Principal, arn] = [{ AWS: ['arn:aws:iam:::user/guest'] }, `arn:aws:s3:::${bucket.name}`];
    await allow(
      bucket,
      { Principal, Action: ['s3:GetObject', 's3:PutObject', 's3:DeleteObject'], Resource: `${arn}/team/*` },
      { Principal, Action: 's3:ListBucket', Resource: arn, Condition: { StringLike: { 's3:prefix': 'team/*' } } },
    );
    const guest = { ...env, AWS_ACCESS_KEY_ID: 'guest' };
    const mix = ['-pctput=50', '-objsize=10', '-duration=500ms', '-max-rate=100', '-cleanup=own'];
    const { status, totals, said } = await loadWith(guest, flags, mix, '-subdir=team');
    expect([status, totals.put.count > 0, totals.get.count > 0], said).toEqual([0, true, true]);
    expect(await namesIn(bucket)).toEqual(['other/a', 'team/old', 'team2/a']);
    await expect(loadWith(guest, flags, mix)).rejects.toMatchObject({ hint: expect.stringContaining('-subdir') });
  });

  test('-anonymous reads a public bucket, and only a public one', async () => {
    const { bucket, flags } = await CEPH.newBucket();
    await bucket.put('a', 'abc');
    const read = () => loadWith({}, flags, '-anonymous', '-epochs=2');
    await expect(read()).rejects.toThrow(/AccessDenied/);
    const arn = `arn:aws:s3:::${bucket.name}`;
    await allow(bucket, { Principal: '*', Action: ['s3:GetObject', 's3:ListBucket'], Resource: [arn, `${arn}/*`] });
    expect((await read()).totals.get.bytes).toBe('6');
  });

  test('SSE-KMS, a signed payload and a header of its own reach the object', async () => {
    const { bucket, flags, env } = await CEPH.newBucket();
    const options = ['-sse-kms-key-id=test-key', '-sign-payload', '-put-header=cache-control: no-store'];
    const { status, totals } = await loadWith(
      env,
      flags,
      options,
      '-objects=1',
      '-objsize=70KiB',
      '-epochs=1',
      '-verify',
    );
    expect([status, totals.verify.checked_bytes]).toEqual([0, 70 * 1024]);
    expect(await bucket.client.headObject({ Bucket: bucket.name, Key: (await namesIn(bucket))[0] })).toMatchObject({
      ServerSideEncryption: 'aws:kms',
      SSEKMSKeyId: 'test-key',
      CacheControl: 'no-store',
    });
  });

  test('missing buckets are made, written by their share, and destroyed as our own', async () => {
    const [first, second] = [await CEPH.newBucket({ create: false }), await CEPH.newBucket({ create: false })];
    const aim = [
      `-s3endpoint=localhost:${new URL(CEPH.endpoint).port}`,
      `-bucket=s3://${first.bucket.name},s3://${second.bucket.name}`,
    ];
    await loadWith(first.env, aim, writes(6), '-cleanup=own');
    expect([await first.bucket.exists(), await second.bucket.exists()]).toEqual([false, false]);
    await loadWith(first.env, aim, writes(6), '-cleanup=false');
    expect([await stored(first.bucket), await stored(second.bucket)]).toEqual(Array(2).fill({ count: 3, bytes: 3000 }));
  });
});

const canUnshare = spawnSync('unshare', ['-n', 'ip', 'link', 'set', 'lo', 'up']).status === 0;
if (!canUnshare) process.stderr.write('Skipping tests: cannot make a network namespace\n');

test.runIf(canUnshare)('AWS_ENDPOINT_URL serves an s3:// bucket only while nothing listens on port 8080', async () => {
  const { enter } = await namespace();
  const env = cleanEnv({ ...FAKE_AWS, AWS_ENDPOINT_URL: 'http://localhost:7000' });
  const inside = (...args) => [...enter, process.execPath, MAIN, ...args];
  async function startStore(port) {
    const store = spawn('nsenter', inside('store', `-port=${port}`), { env: cleanEnv() });
    onTestFinished(() => void store.kill());
    await once(store.stdout, 'data');
  }
  const flags = [...statsdFlags(), '-bucket=s3://b', ...writes(1), '-cleanup=own'];
  const run = () => promisify(execFile)('nsenter', inside(...flags), { env }).catch((error) => error);
  await startStore(7000);
  const direct = await run();
  expect([direct.code, direct.stderr]).toEqual([
    undefined,
    expect.stringContaining('localhost:7000, from AWS_ENDPOINT_URL'),
  ]);
  await startStore(8080);
  const { stdout, stderr } = await run();
  expect(stdout + stderr).toContain('localhost:8080');
  expect(stdout + stderr).not.toContain('7000');
});
