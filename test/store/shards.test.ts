import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import archiver from 'archiver';
import { extract } from 'tar-stream';
import { expect, test } from 'vitest';
import { KiB, openStore, send } from './client.ts';

const FILES = { a: randomBytes(700), empty: Buffer.alloc(0), [`é/${'n'.repeat(150)}`]: randomBytes(200 * KiB) };

function shardOf(name, files = FILES) {
  const archive = name.endsWith('.zip') ? archiver('zip') : archiver('tar', { gzip: name.endsWith('.tgz') });
  for (const [name, bytes] of Object.entries(files)) archive.append(bytes, { name });
  archive.finalize();
  return buffer(archive);
}

const getFile = (store, shard, file, options = {}) =>
  store.follow('GET', `/v1/objects/abc/${shard}?archpath=${encodeURIComponent(file)}`, options);
const getBatch = (store, entries) =>
  store.follow('GET', '/v1/ml/moss/abc', { body: JSON.stringify({ in: entries, strm: true }) });

async function untar(bytes) {
  const files = [];
  const reader = extract();
  reader.end(bytes);
  for await (const entry of reader) files.push([entry.header.name, (await buffer(entry)).toString('hex')]);
  return files;
}

test.each(['s.tar', 's.tgz', 's.zip'])('the files of %s are listed, read, and batched in order', async (shard) => {
  const store = await openStore();
  await store.put(shard, await shardOf(shard));
  await store.put('z', 'abc');
  const first = await store.list({ flags: '8', pagesize: 2 });
  expect(first.entries.map(({ name, flags }) => [name, flags])).toEqual([
    [shard, 64 + 512],
    ...Object.keys(FILES).map((file) => [`${shard}/${file}`, 64 + 128]),
  ]);
  const second = await store.list({ flags: '8', continuation_token: first.continuation_token });
  expect(second).toMatchObject({ entries: [{ name: 'z' }], continuation_token: '' });
  for (const [file, bytes] of Object.entries(FILES)) {
    expect((await getFile(store, shard, file)).bytes.equals(bytes)).toBe(true);
  }
  expect((await getFile(store, shard, 'none')).status).toBe(404);
  expect((await getFile(store, shard, 'a', { headers: { range: 'bytes=0-1' } })).status).toBe(400);

  expect((await send(store.url, 'GET', '/v1/ml/moss/abc')).status).toBe(307);
  const inside = [...Object.keys(FILES), 'none'].map((archpath) => ({ objname: shard, archpath }));
  const batch = await getBatch(store, [{ objname: 'z' }, { objname: 'gone' }, ...inside]);
  expect(batch.headers['transfer-encoding']).toBe('chunked');
  expect(await untar(batch.bytes)).toEqual([
    ['abc/z', '616263'],
    ['__404__/abc/gone', ''],
    ...Object.entries(FILES).map(([file, bytes]) => [`abc/${shard}/${file}`, bytes.toString('hex')]),
    [`__404__/abc/${shard}/none`, ''],
  ]);
});

test('a shard that is written again is read afresh, and a damaged one is named', async () => {
  const store = await openStore();
  for (const a of ['one', 'another']) {
    await store.put('s.tar', await shardOf('s.tar', { a: Buffer.from(a) }));
    expect((await getFile(store, 's.tar', 'a')).text).toBe(a);
  }
  await store.put('s.tar', 'x'.repeat(2000));
  expect((await getFile(store, 's.tar', 'a')).json().message).toMatch(/"s.tar" cannot be read.*damaged/);
});

test('what was kept as a size is marked, and cannot be looked into', async () => {
  const store = await openStore(4 * KiB);
  await store.put('kept', 'abc');
  await store.put('s.tar', await shardOf('s.tar'));
  const marks = [
    await store.object('GET', 'kept'),
    await store.object('GET', 's.tar'),
    await send(store.url, 'GET', '/abc/s.tar'),
    await getBatch(store, [{ objname: 's.tar' }]),
  ].map(({ headers }) => headers['loader-size-only']);
  expect(marks).toEqual([undefined, 'true', 'true', 'true']);
  expect((await getFile(store, 's.tar', 'a')).text).toContain('-memory');
  expect((await getBatch(store, [{ objname: 's.tar', archpath: 'a' }])).text).toContain('-memory');
  expect((await store.list({ flags: '8' })).message).toContain('-memory');
});

test('the flags for remote buckets find every object present and current', async () => {
  const store = await openStore();
  await store.put('x', 'abc');
  expect((await store.list({ flags: String(1 + 32768) })).entries).toMatchObject([{ name: 'x' }]);
  expect((await store.follow('GET', '/v1/objects/abc/x?latest-ver=true')).text).toBe('abc');
});
