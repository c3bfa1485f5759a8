import { randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { AistoreBucket } from '../../scripts/servers/aistore-bucket.ts';
import { fileWith } from '../input/temp-file.ts';
import { runJson, runLoader } from '../support/loader.ts';
import { ownCluster } from './own-cluster.ts';
import { hasProgram, runAisloader } from './peers.ts';
import { aistore, namesIn, writes } from './stores.ts';

const far = aistore();
const THEIRS = ['run1/a', 'run1/b', 'run10/a', 'top'];

describe.skipIf(!far.running)("a bucket of an attached cluster's", () => {
  const near = ownCluster({ TARGETS: '1' });
  const known = async () =>
    (await near.call('GET', 'buckets?provider=ais&namespace=%40far&presence=2', { action: 'list' })).map(
      ({ name }) => name,
    );

  beforeAll(async () => {
    await near.call('PUT', 'cluster/attach?what=remote', undefined, {
      'ais-remote-ais-alias': 'far',
      'ais-remote-ais-url': far.endpoint,
    });
    // The target hears of the other cluster some seconds after the gateway.
    const probe = new AistoreBucket(far.endpoint, `test-${randomUUID()}`);
    await probe.create();
    await vi.waitFor(() => near.call('PUT', `objects/${probe.name}/a?provider=ais&namespace=%40far`, 'x'), {
      timeout: 60_000,
      interval: 500,
    });
    await probe.destroy();
  });

  async function remoteBucket() {
    const { bucket } = await far.newBucket();
    for (const name of THEIRS) await bucket.put(name, 'keep');
    const { hostname, port } = new URL(near.endpoint);
    return { bucket, flags: [`-ip=${hostname}`, `-port=${port}`, `-bucket=ais://@far/${bucket.name}`] };
  }

  test.for([
    [['-skiplist', '-cleanup=true'], THEIRS],
    [
      ['-subdir=run1', '-cleanup=true'],
      ['run10/a', 'top'],
    ],
    [['-cached', '-cleanup=true'], THEIRS],
    [['-objects=3', '-cleanup=true'], THEIRS],
    [['-cleanup=own'], THEIRS],
    [
      ['-subdir=run1', '-cleanup=all'],
      ['run10/a', 'top'],
    ],
  ])('after writes with %j holds what it should', async ([extra, left]) => {
    const { bucket, flags } = await remoteBucket();
    const { status, stderr } = await runLoader([...flags, ...writes(5), ...extra]);
    expect([status, await namesIn(bucket)], stderr).toEqual([0, left]);
    expect(/clean-up will delete/.test(stderr)).toBe(left !== THEIRS || extra.includes('-cached'));
  });

  test.skipIf(!hasProgram('aisloader'))('is left by aisloader as by loader', async () => {
    const { bucket, flags } = await remoteBucket();
    const totals = await runAisloader([
      ...flags,
      '-pctput=100',
      '-duration=1s',
      '-minsize=1k',
      '-maxsize=1k',
      '-skiplist',
      '-cleanup=true',
    ]);
    expect([totals.put.count > 0, await namesIn(bucket)]).toEqual([true, THEIRS]);
  });

  test('loses to -cleanup=true the names of a -filelist, and nothing to -duration=0', async () => {
    const { bucket, flags } = await remoteBucket();
    await runLoader([...flags, '-duration=0', '-cleanup=true']);
    expect(await namesIn(bucket)).toEqual(THEIRS);
    await runLoader([...flags, '-epochs=1', `-filelist=${fileWith('top\nrun1/b\n')}`, '-cleanup=true']);
    expect(await namesIn(bucket)).toEqual(['run1/a', 'run10/a']);
  });

  test("is not added to the cluster's metadata by a dry run, as it is by a real one", async () => {
    const { bucket, flags } = await remoteBucket();
    const load = [...flags, '-epochs=1', '-cleanup=false'];
    for (const extra of [[], ['-readlen=1', '-verifyhash'], ['-duration=0', '-epochs=0', '-cleanup=all']]) {
      await runLoader([...load, ...extra, '-dry-run']);
      expect(await known()).not.toContain(bucket.name);
    }
    expect((await runLoader([...load, '-dry-run'])).stdout).toContain('Found 4 existing objects');
    await runLoader(load);
    expect(await known()).toContain(bucket.name);
  });

  test('is listed by -pctlist as -cached and -nbi say', async () => {
    const { bucket, flags } = await remoteBucket();
    await runLoader([...flags, '-epochs=1', '-subdir=top', '-cleanup=false']);
    const namesInAPage = async (...extra) => {
      const { list } = (
        await runJson([...flags, '-pctlist=100', '-duration=300ms', '-numworkers=1', '-cleanup=false', ...extra])
      ).totals;
      return list.objects / list.count;
    };
    expect([await namesInAPage(), await namesInAPage('-cached')]).toEqual([4, 1]);
    const id = await near.call('POST', `buckets/${bucket.name}?provider=ais&namespace=%40far`, {
      action: 'create-inventory',
      value: {},
    });
    await expect
      .poll(async () => (await near.call('GET', 'cluster?what=status', { id })).end_time, { timeout: 30_000 })
      .toBeGreaterThan(0);
    await bucket.put('since', 'keep');
    expect([await namesInAPage(), await namesInAPage('-nbi')]).toEqual([5, 4]);
  });
});
