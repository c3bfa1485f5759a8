import { describe, expect, test } from 'vitest';
import { runLoader } from '../support/loader.ts';
import { listInside, propertiesOf } from './ais-calls.ts';
import { aistore, moved, namesIn, stored, writes } from './stores.ts';

const store = aistore();

describe.skipIf(!store.running)('AIStore', () => {
  test.for([true, false])('-bprops sets the properties it names, bucket there before: %s', async (create) => {
    const { bucket, load } = await store.newBucket({ create });
    await load(...writes(3), '-bprops="checksum": {"type": "md5"}');
    const { checksum, versioning } = await propertiesOf(bucket);
    expect([checksum.type, versioning.enabled]).toEqual(['md5', true]);
    expect((await load('-epochs=1', '-verifyhash')).verified_reads).toBe(3);
  });

  test('-bprops that the cluster cannot meet stop the run before any load, with its reason', async () => {
    const { bucket, flags } = await store.newBucket();
    const tooWide = '-bprops={"ec": {"enabled": true, "data_slices": 8, "parity_slices": 8}}';
    const { status, stderr } = await runLoader([...flags, ...writes(3), tooWide]);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/targets/)]);
    expect(await namesIn(bucket)).toEqual([]);
  });

  test('-randomproxy finds gateways in the cluster map', async () => {
    const { bucket, load } = await store.newBucket();
    await load(...writes(10), '-randomproxy');
    expect(await stored(bucket)).toEqual({ count: 10, bytes: 10_000 });
    const { get_batch } = await load('-epochs=1', '-get-batchsize=5', '-randomproxy');
    expect(moved(get_batch)).toEqual({ count: 2, bytes: 10_000 });
  });

  test('a bucket in a namespace is written, read and destroyed apart from its namesake', async () => {
    const { bucket, load } = await store.newBucket();
    await bucket.put('outside', 'keep');
    const [inside, query] = [`-bucket=ais://#space/${bucket.name}`, '&namespace=%23space'];
    await load(...writes(2), inside, '-randomname=false', '-pctmultipart=100', '-multipart-chunks=2');
    expect(Object.fromEntries(await listInside(bucket, query))).toEqual({ 0: 1000, 1: 1000 });
    expect(moved((await load('-epochs=1', inside)).get)).toEqual({ count: 2, bytes: 2000 });
    const { get_batch } = await load('-epochs=1', '-get-batchsize=2', inside, '-cleanup=all');
    expect(moved(get_batch)).toEqual({ count: 1, bytes: 2000 });
    expect([await propertiesOf(bucket, query), await namesIn(bucket)]).toEqual([undefined, ['outside']]);
  });
});
