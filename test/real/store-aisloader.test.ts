import { beforeAll, describe, expect, test } from 'vitest';
import { aisClient } from '../store/client.ts';
import { startLoader } from '../support/loader.ts';
import { hasProgram, runAisloader } from './peers.ts';

describe.skipIf(!hasProgram('aisloader'))('aisloader against loader store', { timeout: 60_000 }, () => {
  let url = '';
  beforeAll(async () => {
    const store = startLoader(['store', '-port=0']);
    [url] = await store.waitFor(/^http:\S+(?=\n)/);
    return () => store.child.kill('SIGKILL');
  });

  /** Runs a load, and checks that each of the named operations happened and that none of any kind failed. */
  async function load(bucket, flags, ...operations) {
    const place = ['-ip=127.0.0.1', `-port=${new URL(url).port}`, `-bucket=ais://${bucket}`, '-cleanup=false'];
    const totals = await runAisloader([...place, '-numworkers=2', ...flags.split(' ')]);
    for (const operation of operations) expect(Number(totals[operation].count), operation).toBeGreaterThan(0);
    expect(Object.entries(totals).filter(([, stats]) => Number(stats?.errors) > 0)).toEqual([]);
    return totals;
  }
  const entriesOf = async (bucket, flags = '0') =>
    (await aisClient(url).control('GET', `/v1/buckets/${bucket}`, { action: 'list', value: { flags } })).json().entries;

  test('a mixed load, with checksums, properties and a gateway from the map', async () => {
    await load('mixed', '-pctput=100 -maxputs=4 -minsize=1k -maxsize=1k', 'put');
    const flags = '-pctput=50 -minsize=1k -maxsize=64k -duration=1s -verifyhash -randomproxy';
    const totals = await load('mixed', `${flags} -bprops={"mirror":{"enabled":true,"copies":2}}`, 'put', 'get');
    expect((await entriesOf('mixed')).length).toBeGreaterThanOrEqual(Number(totals.put.count));
    const { headers } = await fetch(`${url}/v1/buckets/mixed?provider=ais`, { method: 'HEAD' });
    expect(JSON.parse(headers.get('ais-bucket-props')).mirror).toMatchObject({ enabled: true, copies: 2 });
  });

  test('shards in every format, read by file and in batches', async () => {
    const shards =
      '-pctput=100 -maxputs=2 -minsize=16k -maxsize=16k -arch.pct=100 -arch.num-files=4 -arch.minsize=1k -arch.maxsize=1k';
    for (const format of ['.tar', '.tgz', '.zip', '.tar.lz4'])
      await load('shards', `${shards} -arch.format=${format}`, 'put');
    const entries = await entriesOf('shards', '8');
    expect(entries.filter(({ flags }) => flags & 128)).toHaveLength(
      4 * entries.filter(({ flags }) => flags & 512).length,
    );
    const { get } = await load('shards', '-pctput=0 -arch.list -epochs=1', 'get');
    expect(Number(get.bytes)).toBe(1024 * Number(get.count));
    await load('shards', '-pctput=0 -arch.list -get-batchsize=8 -duration=500ms', 'get_batch');
  });

  test('uploads in parts, read back whole and in ranges', async () => {
    await load('parts', '-pctput=100 -maxputs=4 -minsize=256k -maxsize=256k -pctmultipart=100 -multipart-chunks=4');
    const entries = await entriesOf('parts');
    expect(new Set(entries.map(({ size, flags }) => `${size} ${flags}`))).toEqual(new Set([`262144 ${64 + 8192}`]));
    await load('parts', '-pctput=0 -duration=500ms -pctmpdstream=50 -mpdstream-chunk-size=65536', 'get');
  });
});
