import { describe, expect, test } from 'vitest';
import { AIS_CHECKSUM_TYPES, CHECKSUM_TYPES } from '../../src/plan/choices.ts';
import { aistore, ceph, moto, moved, namesIn, stored, versitygw, writes } from './stores.ts';

const AWKWARD_KEYS = [
  'with space',
  'a+b=c&d',
  '100%',
  'not%20a%2Fspace',
  'what?x=1#y',
  `<q a="1">'s`,
  'naïve/日本語/🙂',
  'star*(1)!~,;:@$',
  'back\\slash',
  '007',
  'true',
  ' padded ',
];

for (const store of [aistore(), ceph(), moto(), versitygw()]) {
  describe.skipIf(!store.running)(store.name, () => {
    test('holds what a mixed load reports, in count and bytes', async () => {
      const { bucket, load } = await store.newBucket();
      const totals = await load('-pctput=30', '-maxputs=100', '-minsize=1', '-maxsize=600KiB', '-threads=2', '-seed=1');
      expect(moved(totals.put).count).toBe(100);
      expect(moved(totals.get).count).toBeGreaterThan(100);
      expect(await stored(bucket)).toEqual(moved(totals.put));
    });

    test('holds what a load ended by the clock reports', async () => {
      const { bucket, load } = await store.newBucket();
      const totals = await load('-pctput=30', '-duration=1s', '-minsize=1KiB', '-maxsize=256KiB');
      expect(moved(totals.put).count).toBeGreaterThan(0);
      expect(await stored(bucket)).toEqual(moved(totals.put));
    });

    test.for([0, 9 * 2 ** 20 + 1])('takes and returns objects of %i bytes', async (size) => {
      const { bucket, load } = await store.newBucket();
      const expected = { count: 3, bytes: 3 * size };
      await load(...writes(3, size));
      expect(await stored(bucket)).toEqual(expected);
      expect(moved((await load('-epochs=1', '-verifyhash')).get)).toEqual(expected);
    });

    test('serves each epoch of a listing that may take several pages', async () => {
      const { load } = await store.newBucket();
      await load(...writes(1010, 10));
      expect(moved((await load('-epochs=2', '-threads=2')).get)).toEqual({ count: 2020, bytes: 20_200 });
    });

    test.for([
      { offset: 100, length: 300, expected: 300 },
      { offset: 900, length: 300, expected: 100 },
    ])('returns $expected bytes of 1000 for $length at $offset', async ({ offset, length, expected }) => {
      const { bucket, load } = await store.newBucket();
      for (const key of ['a', 'b']) await bucket.put(key, 'x'.repeat(1000));
      const totals = await load('-epochs=1', `-readoff=${offset}`, `-readlen=${length}`);
      expect(moved(totals.get)).toEqual({ count: 2, bytes: 2 * expected });
    });

    test.for(store.name === 'AIStore' ? AIS_CHECKSUM_TYPES : CHECKSUM_TYPES)(
      'accepts and verifies objects written with checksum %s',
      async (type) => {
        const { bucket, load } = await store.newBucket();
        const mix = ['-pctput=50', '-seed=1', '-numworkers=2', `-cksum-type=${type}`, '-verifyhash'];
        const totals = await load(...writes(12, 1, 1_500_000), ...mix);
        expect(moved(totals.get).count).toBeGreaterThan(0);
        expect(await stored(bucket)).toEqual({ count: 12, bytes: moved(totals.put).bytes });
      },
    );

    test('lists, reads and deletes awkward keys', async () => {
      const { bucket, load } = await store.newBucket();
      // Sizes are powers of two, so the sum shows which keys were read.
      for (const [i, key] of AWKWARD_KEYS.entries()) await bucket.put(`odd/${key}`, 'x'.repeat(2 ** i));
      expect(await namesIn(bucket)).toEqual(AWKWARD_KEYS.map((key) => `odd/${key}`).sort());
      const totals = await load('-epochs=1', '-subdir=odd', '-cleanup=all');
      expect(moved(totals.get)).toEqual({ count: AWKWARD_KEYS.length, bytes: 2 ** AWKWARD_KEYS.length - 1 });
      expect((await bucket.exists()) ? await namesIn(bucket) : []).toEqual([]);
    });

    test('stores objects under an awkward folder, by its exact name', async () => {
      const { bucket, load } = await store.newBucket();
      const folder = 'a b+c%41?#&<é>';
      await load(...writes(2), `-subdir=${folder}`, '-randomname=false');
      expect(await namesIn(bucket)).toEqual([`${folder}/0`, `${folder}/1`]);
      expect(moved((await load('-epochs=1', `-subdir=${folder}`)).get).count).toBe(2);
    });

    test('keeps foreign objects through -cleanup=own', async () => {
      const { bucket, load } = await store.newBucket();
      for (const key of ['foreign', 'run & <1>/foreign']) await bucket.put(key, 'keep');
      const totals = await load(
        ...writes(25),
        '-subdir=run & <1>',
        '-cleanup=own',
        '-evict-batchsize=10',
        '-threads=2',
      );
      expect(moved(totals.put).count).toBe(25);
      expect(await namesIn(bucket)).toEqual(['foreign', 'run & <1>/foreign']);
    });
  });
}
