import { describe, expect, test } from 'vitest';
import { runLoader } from '../support/loader.ts';
import { ceph, moved, namesIn, stored, writes } from './stores.ts';

const store = ceph();

describe.skipIf(!store.running)('Ceph', () => {
  test('takes a load in host style', async () => {
    const { bucket, load } = await store.newBucket({ hostStyle: true });
    await load(...writes(10));
    expect(await stored(bucket)).toEqual({ count: 10, bytes: 10_000 });
    expect(moved((await load('-epochs=1')).get)).toEqual({ count: 10, bytes: 10_000 });
  });

  test.for([[], ['-skiplist']])('a wrong secret is named before any load, and not shown (%#)', async (extra) => {
    const { bucket, flags, env } = await store.newBucket();
    const wrong = { ...env, AWS_SECRET_ACCESS_KEY: 'not-the-right-one' };
    const { status, stdout, stderr } = await runLoader([...flags, ...writes(5), ...extra], { env: wrong });
    expect(status, stderr).toBe(1);
    expect(stderr).toMatch(/credentials/i);
    expect(stdout + stderr).not.toContain('not-the-right-one');
    expect(await namesIn(bucket)).toEqual([]);
  });

  test('a missing bucket is named, and not made, by a run that only reads', async () => {
    const { bucket, flags, env } = await store.newBucket({ create: false });
    const { status, stderr } = await runLoader([...flags, '-epochs=1'], { env });
    expect(status, stderr).toBe(1);
    expect(stderr).toContain(bucket.name);
    expect(await bucket.exists()).toBe(false);
  });

  test('keys that a URL would fold are read as they are', async () => {
    const { bucket, load } = await store.newBucket();
    const keys = ['a/../b', 'a/./c', 'a//d', 'a/e/'];
    for (const key of keys) await bucket.put(key, 'x');
    expect(await namesIn(bucket)).toEqual(keys);
    expect(moved((await load('-epochs=1', '-subdir=a', '-cleanup=all')).get)).toEqual({ count: 4, bytes: 4 });
    expect(await namesIn(bucket)).toEqual([]);
  });

  test('-cleanup=all deletes under -subdir, and nothing beside it', async () => {
    const { bucket, load } = await store.newBucket();
    for (const key of ['other/x', 'run', 'run/earlier', 'run2/x']) await bucket.put(key, 'keep');
    await load(...writes(5), '-subdir=run', '-cleanup=all');
    expect(await namesIn(bucket)).toEqual(['other/x', 'run', 'run2/x']);
  });

  test('-cleanup=true deletes only what the run wrote', async () => {
    const { bucket, load } = await store.newBucket();
    await bucket.put('foreign', 'keep');
    await load(...writes(5), '-cleanup=true');
    expect(await namesIn(bucket)).toEqual(['foreign']);
  });
});
