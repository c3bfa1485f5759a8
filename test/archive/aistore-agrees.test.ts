import { request } from 'undici';
import { describe, expect, test } from 'vitest';
import { ARCHIVE_FORMATS } from '../../archive/format.ts';
import { TarWalker } from '../../archive/tar-walker.ts';
import { hasProgram, runAisloader } from '../real/peers.ts';
import { aistore } from '../real/stores.ts';
import { archiveOf, digests, readAll, SAMPLE, split } from './samples.ts';

const store = aistore();
const LIST_INSIDE_SHARDS = '8';

async function get(bucket, shard, archpath) {
  const query = archpath ? `?archpath=${encodeURIComponent(archpath)}` : '';
  const reply = await fetch(`${bucket.endpoint}/v1/objects/${bucket.name}/${shard}${query}`);
  expect(reply.status).toBe(200);
  return Buffer.from(await reply.arrayBuffer());
}

function getWithBody(url, value) {
  return request(url, { method: 'GET', headers: { 'content-type': 'application/json' }, body: JSON.stringify(value) });
}

/** What AIStore lists in the shard, with what it serves for each file. */
async function served(bucket, shard) {
  const value = { props: 'name,size', flags: LIST_INSIDE_SHARDS };
  const { body } = await getWithBody(`${bucket.endpoint}/v1/buckets/${bucket.name}?provider=ais`, {
    action: 'list',
    value,
  });
  const contents = new Map();
  for (const { name, size = 0 } of (await body.json()).entries) {
    if (!name.startsWith(`${shard}/`)) continue;
    const file = name.slice(shard.length + 1);
    contents.set(file, await get(bucket, shard, file));
    expect(contents.get(file).length).toBe(Number(size));
  }
  return contents;
}

describe.skipIf(!store.running).each(ARCHIVE_FORMATS)('AIStore and %s', (format) => {
  test('it lists and serves our files, and we walk its batch of them', async () => {
    const { bucket } = await store.newBucket();
    const shard = `shard${format}`;
    await bucket.put(shard, archiveOf(format));
    expect(digests(await served(bucket, shard)).sort()).toEqual(digests(SAMPLE).sort());

    const batch = { in: [...SAMPLE.keys()].map((archpath) => ({ objname: shard, archpath })), strm: true };
    const redirect = await getWithBody(`${bucket.endpoint}/v1/ml/moss/${bucket.name}`, batch);
    await redirect.body.dump();
    const walked = [];
    const walker = new TarWalker({ onFile: (name, size) => walked.push([name, size]) });
    for await (const chunk of (await getWithBody(redirect.headers.location, batch)).body)
      walker.push(chunk, 0, chunk.length);
    walker.end();
    expect(walked).toEqual([...SAMPLE].map(([name, bytes]) => [`${bucket.name}/${shard}/${name}`, bytes.length]));
  });

  test.skipIf(!hasProgram('aisloader'))("we read aisloader's shards as it does", async () => {
    const { bucket, flags } = await store.newBucket();
    const shards = [
      '-arch.pct=100',
      `-arch.format=${format}`,
      '-arch.num-files=7',
      '-arch.minsize=1KiB',
      '-arch.maxsize=90KiB',
    ];
    await runAisloader([
      ...flags,
      ...shards,
      '-pctput=100',
      '-maxputs=2',
      '-numworkers=1',
      '-totalputsize=1GiB',
      '-minsize=1MiB',
      '-maxsize=1MiB',
    ]);
    const [shard] = (await bucket.list()).keys();
    const ours = await readAll(format, split(await get(bucket, shard), 10_000));
    expect(ours.size).toBe(7);
    expect(digests(ours).sort()).toEqual(digests(await served(bucket, shard)).sort());
  });
});
