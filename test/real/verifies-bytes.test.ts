import { execFileSync } from 'node:child_process';
import { open } from 'node:fs/promises';
import { describe, expect, test } from 'vitest';
import { runLoader } from '../support/loader.ts';
import { aistore, ceph, moto, versitygw, writes } from './stores.ts';

const READ = ['-seed=7', '-verify', '-epochs=1', '-threads=1'];
const SHARDS = ['-arch.pct=100', '-arch.num-files=3', '-arch.minsize=1000', '-arch.maxsize=90000'];
const cluster = aistore();

async function expectAllChecked(load, reads, ...flags) {
  expect((await load(...READ, ...flags)).verify).toMatchObject({ checked_reads: reads, unchecked_reads: 0 });
}

for (const store of [cluster, ceph(), moto(), versitygw()]) {
  test.skipIf(!store.running)(`-verify raises no false alarm on ${store.name}`, async () => {
    const { load } = await store.newBucket();
    await load('-seed=7', ...writes(3, 20_000, 300_000));
    await load('-seed=7', ...writes(1, 11 * 2 ** 20), '-loaderid=1', '-multipart-chunks=2', '-pctmultipart=100');
    await expectAllChecked(load, 4, '-readoff=5000', '-readlen=9000');
    await load('-seed=7', ...writes(1, 2 ** 20), '-loaderid=2', ...SHARDS);
    await expectAllChecked(load, 5);
    await expectAllChecked(load, 5, '-pctmpdstream=100', '-mpdstream-chunk-size=200KiB');
  });
}

describe.skipIf(!cluster.running)('on AIStore, -verify', () => {
  test.for(['.tar', '.tgz'])('checks shaped files in %s shards, alone and in batches', async (format) => {
    const { load } = await cluster.newBucket();
    const ratios = ['-compress-ratio=2', '-dedupe-ratio=3'];
    await load('-seed=7', ...writes(2, 2 ** 20), ...SHARDS, `-arch.format=${format}`, ...ratios);
    await expectAllChecked(load, 6, '-arch.list', ...ratios);
    await expectAllChecked(load, 6, '-arch.list', '-get-batchsize=3', ...ratios);
  });

  test('finds a byte that changed on the disk', async () => {
    const { bucket, flags, load } = await cluster.newBucket();
    await load('-seed=7', ...writes(1, 100_000), '-randomname=false');
    const { tmap } = await (await fetch(`${cluster.endpoint}/v1/daemon?what=smap`)).json();
    const disks = await Promise.all(
      Object.values(tmap).map(async ({ public_net }) => {
        const reply = await fetch(`${public_net.direct_url}/v1/daemon?what=mountpaths`);
        return (await reply.json()).available;
      }),
    );
    const found = execFileSync('find', [...disks.flat(), '-type', 'f', '-path', `*/${bucket.name}/*/0`]);
    const file = await open(`${found}`.trim(), 'r+');
    const { buffer } = await file.read(Buffer.alloc(1), 0, 1, 54_321);
    await file.write(Buffer.of(buffer[0] ^ 1), 0, 1, 54_321);
    await file.close();
    const { status, stdout, stderr } = await runLoader([...flags, ...READ]);
    expect([status, stdout + stderr]).toEqual([4, expect.stringContaining('0: it differs at offset 54321')]);
  });
});
