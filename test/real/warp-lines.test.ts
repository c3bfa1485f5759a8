import { describe, expect, test } from 'vitest';
import { warp } from '../warp/warp.ts';
import { ceph, namesIn, stored, versitygw } from './stores.ts';

const MIB = 1024 ** 2;
const [CEPH, VERSITY] = [ceph(), versitygw()];

/** Runs a warp line in a bucket that holds one object of another's. */
async function runIn(server, line) {
  const { bucket, env } = await server.newBucket();
  await bucket.put('theirs', 'x');
  bucket.hasVersions = /version/.test(line);
  const keys = [`--access-key=${env.AWS_ACCESS_KEY_ID}`, `--secret-key=${env.AWS_SECRET_ACCESS_KEY}`];
  const flags = `--bucket=${bucket.name} --concurrent=2 --duration=1s --rps-limit=100 --json`;
  const { status, stdout, stderr } = await warp({ host: new URL(server.endpoint).host }, `${line} ${flags}`, { keys });
  expect(status, stderr).toBe(0);
  return { bucket, totals: JSON.parse(stdout).by_op_type };
}

describe.skipIf(!CEPH.running)('on Ceph', () => {
  test.each([
    'get --objects=6 --obj.size=10KB --range --verify',
    'get --objects=3 --obj.size=10KB --versions=3 --verify',
    'put --obj.size=1KB --post',
    'put --obj.size=6MiB --part.size=5MiB --md5',
    'stat --objects=6',
    'list --objects=20 --max-keys=3',
    'list --objects=6 --max-keys=2 --versions=3',
    'delete --objects=24 --batch=3',
    'mixed --objects=6 --obj.size=1KB --verify',
    'versioned --objects=6 --obj.size=1KB --verify',
    'multipart-put --parts=2 --part.concurrent=2',
  ])('%s has no error, and leaves the bucket as it was', async (line) => {
    const { bucket, totals } = await runIn(CEPH, line);
    expect(Object.values(totals)[0].total_requests).toBeGreaterThan(0);
    expect([(await bucket.versions()).map(({ Key }) => Key), await bucket.openUploads()]).toEqual([['theirs'], []]);
  });

  test('what mixed reports is what the bucket holds', async () => {
    const { bucket, totals } = await runIn(CEPH, 'mixed --objects=10 --obj.size=1KB --keep-data');
    const count = 10 + totals.PUT.total_objects - totals.DELETE.total_objects;
    expect(await stored(bucket)).toEqual({ count: count + 1, bytes: count * 1000 + 1 });
  });

  test('what versioned reports is what the bucket holds', async () => {
    const { bucket, totals } = await runIn(CEPH, 'versioned --objects=10 --obj.size=1KB --keep-data');
    expect(await bucket.versions()).toHaveLength(1 + 10 + totals.PUT.total_objects - totals.DELETE.total_objects);
  });

  test('metadata and tags reach the object', async () => {
    const { bucket } = await runIn(
      CEPH,
      'get --objects=1 --obj.size=1 --add-metadata=k=rand:5 --tag=a=b&c --keep-data',
    );
    const [Key] = (await namesIn(bucket)).filter((name) => name !== 'theirs');
    const object = { Bucket: bucket.name, Key };
    expect((await bucket.client.headObject(object)).Metadata).toEqual({ k: expect.stringMatching(/^\w{5}$/) });
    expect((await bucket.client.getObjectTagging(object)).TagSet).toEqual([{ Key: 'a', Value: 'b&c' }]);
  });
});

// Ceph 16 ignores partNumber.
test.skipIf(!VERSITY.running)('on versitygw, multipart reads the parts that it wrote', async () => {
  const { bucket, totals } = await runIn(VERSITY, 'multipart --parts=3 --verify --keep-data');
  expect(totals.GET.total_bytes).toBe(totals.GET.total_requests * 5 * MIB);
  expect((await bucket.list()).get('warp-multipart.bin')).toBe(15 * MIB);
});
