import { execFileSync } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { runJson } from '../support/loader.ts';
import { download, listInside } from './ais-calls.ts';
import { hasProgram, runAisloader } from './peers.ts';
import { aistore, moved, namesIn, stored, writes } from './stores.ts';

const store = aistore();

/** Each unpacks the file `shard` into its folder. */
const UNPACK = {
  '.tar': 'tar -xf shard',
  '.tgz': 'tar -xzf shard',
  '.tar.gz': 'tar -xzf shard',
  '.zip': 'unzip -q shard',
  '.tar.lz4': 'lz4 -dc shard | tar -xf -',
};
const FORMATS = Object.keys(UNPACK);
const PREFIXES = { short: 'f-', 'long, non-ASCII': `${'long'.repeat(50)}/naïve 日本語+&%41/${'é'.repeat(60)}-` };

async function newFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'loader-test-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  return folder;
}

function shards(format, count, files, size) {
  const content = [`-arch.num-files=${files}`, `-arch.minsize=${size}`, `-arch.maxsize=${size}`];
  return [...writes(count, 2 ** 20), '-arch.pct=100', `-arch.format=${format}`, ...content];
}

describe.skipIf(!store.running || !['tar', 'unzip', 'lz4'].every(hasProgram))('our shards', () => {
  test.for(FORMATS.flatMap((format) => Object.keys(PREFIXES).map((kind) => [format, kind])))(
    'in %s with %s names hold the same files for AIStore, the usual tools and us',
    async ([format, kind]) => {
      const { bucket, load } = await store.newBucket();
      const { put } = await load(...shards(format, 1, 3, 70_001), `-arch.prefix=${PREFIXES[kind]}`, '-randomname=0');
      const shard = `0${format}`;
      const files = [0, 1, 2].map((n) => `${PREFIXES[kind]}00000${n}.bin`);
      expect(await listInside(bucket)).toEqual(
        new Map([[shard, moved(put).bytes], ...files.map((file) => [`${shard}/${file}`, 70_001])]),
      );

      const cwd = await newFolder();
      await writeFile(join(cwd, 'shard'), await download(bucket, shard));
      const env = { PATH: process.env.PATH, LC_ALL: 'C.UTF-8' };
      expect(`${execFileSync('sh', ['-c', `(${UNPACK[format]}) 2>&1`], { cwd, env })}`).toBe('');
      for (const file of files) {
        const [unpacked, served] = [await readFile(join(cwd, file)), await download(bucket, shard, file)];
        expect([unpacked.length, unpacked.equals(served)]).toEqual([70_001, true]);
      }

      expect(moved((await load('-arch.list', '-epochs=1')).get)).toEqual({ count: 3, bytes: 210_003 });
      const batch = await load('-arch.list', '-epochs=1', '-get-batchsize=3');
      expect(moved(batch.get_batch)).toEqual({ count: 1, bytes: 210_003 });
    },
  );

  test('are read by archpath in the run that writes them, and removed by -cleanup=own', async () => {
    const { bucket, load } = await store.newBucket();
    const { get } = await load(...shards('.tar', 8, 5, 1000), '-pctput=20', '-seed=1', '-numworkers=2', '-cleanup=own');
    expect(moved(get).count).toBeGreaterThan(0);
    expect(moved(get).bytes).toBe(moved(get).count * 1000);
    expect(await namesIn(bucket)).toEqual([]);
  });
});

describe.skipIf(!store.running || !hasProgram('aisloader'))("aisloader's shards", () => {
  test.for(FORMATS)('in %s are read by archpath and in batches', async (format) => {
    const { bucket, flags, load } = await store.newBucket();
    // It gives up if -maxputs is reached before every worker has started.
    await runAisloader([...flags, ...shards(format, 2, 4, 3000), '-numworkers=1']);
    expect((await stored(bucket)).count).toBe(2);
    expect(moved((await load('-arch.list', '-epochs=1')).get)).toEqual({ count: 8, bytes: 24_000 });
    const batches = await load('-arch.list', '-epochs=1', '-get-batchsize=4');
    expect(moved(batches.get_batch)).toEqual({ count: 2, bytes: 24_000 });
  });
});

describe.skipIf(!store.running)('GetBatch', () => {
  /** One batch, of two objects and the `absent` names. */
  async function readBatch(absent, ...extra) {
    const { bucket, flags } = await store.newBucket();
    await bucket.put('a', 'x'.repeat(100));
    await bucket.put('dir/é b', 'x'.repeat(20));
    const list = join(await newFolder(), 'names');
    await writeFile(list, ['a', 'dir/é b', ...absent].join('\n'));
    return runJson([...flags, `-filelist=${list}`, '-epochs=1', `-get-batchsize=${2 + absent.length}`, ...extra]);
  }

  test('counts the bytes of the entries', async () => {
    const { status, stderr, totals } = await readBatch([]);
    expect([status, moved(totals.get_batch)], stderr).toEqual([0, { count: 1, bytes: 120 }]);
  });

  test('fails a batch with a missing name', async () => {
    const { status, stderr, totals } = await readBatch(['gone']);
    expect([status, totals.get_batch.count, totals.get_batch.errors], stderr).toEqual([3, '0', 1]);
  });

  test('counts the missing names under -cont-on-err', async () => {
    const { status, stderr, totals } = await readBatch(['gone', 'dir/gone'], '-cont-on-err');
    expect([status, moved(totals.get_batch), totals.missing_entries], stderr).toEqual([0, { count: 1, bytes: 120 }, 2]);
  });
});
