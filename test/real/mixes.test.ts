import { describe, expect, test } from 'vitest';
import { aistore, ceph, moto, moved, namesIn, stored, versitygw } from './stores.ts';

const SMALL = ['-minsize=100', '-maxsize=100', '-numworkers=4', '-threads=2'];

for (const store of [aistore(), ceph(), moto(), versitygw()]) {
  describe.skipIf(!store.running)(store.name, () => {
    test.for([1, 4])('holds what is left after stats, lists and deletes of up to %i', async (batch) => {
      const { bucket, load } = await store.newBucket();
      await bucket.put('theirs', 'keep');
      const mix = ['-pctput=30', '-pctstat=20', '-pctlist=10', `-pctdelete=${20 / batch}`, `-batch=${batch}`];
      const totals = await load(...SMALL, ...mix, '-objects=30', '-maxputs=60', '-subdir=mix', '-max-keys=7');
      const left = 30 + 60 - totals.delete.objects;
      expect(await stored(bucket)).toEqual({ count: left + 1, bytes: 100 * left + 4 });
      expect(await namesIn(bucket)).toContain('theirs');
      for (const kind of ['get', 'stat', 'list', 'delete']) expect(totals[kind].objects, kind).toBeGreaterThan(0);
    });

    test.for([1, 7])('is rid of a whole data set by deletes of up to %i', async (batch) => {
      const { bucket, load } = await store.newBucket();
      await bucket.put('theirs', 'keep');
      const totals = await load(...SMALL, '-objects=20', '-pctdelete=100', `-batch=${batch}`, '-subdir=a b&<é>');
      expect([totals.ended_by, totals.delete.objects, await namesIn(bucket)]).toEqual(['exhausted', 20, ['theirs']]);
    });

    test('feeds an epoch of training', async () => {
      const { bucket, load } = await store.newBucket();
      const shape = ['-accelerators=2', '-batch-size=4', '-step-time=10ms', '-sample-size=1000', '-pass-mark=0'];
      const totals = await load('-workload=train', ...shape, '-objects=40', '-epochs=1');
      const whole = { count: 40, bytes: 40_000 };
      expect([totals.train.steps, moved(totals.get), await stored(bucket)]).toEqual([5, whole, whole]);
    });

    test('holds and restores checkpoints', async () => {
      const { bucket, load } = await store.newBucket();
      const totals = await load('-workload=checkpoint', '-ranks=2', '-size=21MiB', '-part-size=5MiB', '-checkpoints=2');
      const whole = { count: 4, bytes: 42 * 2 ** 20 };
      expect(await stored(bucket)).toEqual(whole);
      expect([moved(totals.put_multipart), moved(totals.get_mpdstream)]).toEqual([whole, whole]);
    });
  });
}
