import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Arena } from '../../src/store/objects/arena.ts';
import { Content } from '../../src/store/objects/content.ts';
import { KiB, MiB, openStore, send } from './client.ts';

const isKept = async (store, size) => 'ais-checksum-value' in (await store.put('probe', Buffer.alloc(size))).headers;
const untilKept = (store, size) => expect.poll(() => isKept(store, size), { timeout: 30_000 }).toBe(true);

test('past the limit only sizes are kept, with no checksum, and it is said once', async () => {
  const store = await openStore(MiB);
  const body = randomBytes(600 * KiB);
  await store.put('kept', body);
  expect(store.said).toEqual([]);
  await store.put('over', body);
  await send(store.url, 'PUT', '/abc/s3', { body, headers: { 'x-amz-meta-sum': '1' } });
  expect(store.said).toEqual([expect.stringContaining('only sizes')]);
  expect((await store.object('GET', 'kept')).bytes.equals(body)).toBe(true);
  const filler = await store.object('GET', 'over');
  expect(filler.bytes).toHaveLength(body.length);
  expect(Object.keys(filler.headers).filter((name) => name.includes('checksum'))).toEqual([]);
  expect((await send(store.url, 'HEAD', '/abc/s3')).headers).not.toHaveProperty('x-amz-meta-sum');
  expect((await store.object('GET', 'over', { headers: { range: 'bytes=10-19' } })).bytes).toHaveLength(10);
  const wrong = { 'Ais-Checksum-Type': 'xxhash2', 'Ais-Checksum-Value': '00' };
  expect((await store.put('over', body, wrong)).status).toBe(500);
});

test.each([
  ['a delete', (store) => store.object('DELETE', 'x')],
  ['an overwrite', (store) => store.put('x', '')],
  [
    'a destroyed bucket',
    (store) => store.control('DELETE', '/v1/buckets/abc', { action: 'destroy-bck' }).then(() => store.create()),
  ],
])('%s gives memory back', async (_, free) => {
  const store = await openStore(MiB);
  await store.put('x', Buffer.alloc(MiB));
  expect(await isKept(store, 1)).toBe(false);
  await free(store);
  expect(await isKept(store, MiB)).toBe(true);
});

test('an upload in flight counts, and one cut short leaves nothing', async () => {
  const store = await openStore(MiB);
  const upload = request(`${store.url}/abc/x`, {
    method: 'PUT',
    headers: { 'content-length': MiB, expect: '100-continue' },
  });
  await once(upload, 'continue');
  expect(await isKept(store, 1)).toBe(false);
  upload.on('error', () => {}).destroy();
  await untilKept(store, MiB);
  expect((await store.object('GET', 'x')).status).toBe(404);
});

test('a chunked upload is kept until it outgrows the limit', async () => {
  const store = await openStore(MiB);
  const chunks = Array.from({ length: 30 }, () => randomBytes(50_001));
  await store.put('big', Readable.from(chunks));
  await store.put('small', Readable.from(chunks.slice(0, 20)));
  expect((await store.object('GET', 'big')).bytes.equals(Buffer.alloc(30 * 50_001))).toBe(true);
  expect((await store.object('GET', 'small')).bytes.equals(Buffer.concat(chunks.slice(0, 20)))).toBe(true);
});

test('a slow reader gets its bytes though the object is replaced', async () => {
  const store = await openStore(24 * MiB);
  const body = randomBytes(24 * MiB);
  await store.put('x', body);
  const [response] = await once(request(`${store.url}/abc/x`).end(), 'response');
  await store.object('DELETE', 'x');
  await store.put('y', Buffer.alloc(24 * MiB));
  expect(Buffer.concat(await response.toArray()).equals(body)).toBe(true);
  await untilKept(store, 1);
});

test('readers that go away, pipelined ones too, hold no memory', async () => {
  const store = await openStore(24 * MiB);
  await store.put('x', Buffer.alloc(24 * MiB));
  const socket = connect(store.port, '127.0.0.1');
  socket.write('GET /abc/x HTTP/1.1\r\nHost: h\r\n\r\n'.repeat(20));
  await once(socket, 'readable');
  await store.object('DELETE', 'x');
  socket.destroy();
  await untilKept(store, 1);
});

test('contents never overlap, and all room comes back', () => {
  const limit = 64 * KiB;
  const step = fc.record({ slot: fc.nat(5), size: fc.nat(30 * KiB), isDeclared: fc.boolean(), from: fc.nat(30 * KiB) });
  const property = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), (steps) => {
    const arena = new Arena(limit);
    const slots = new Map();
    for (const { slot, size, isDeclared, from } of steps) {
      const bytes = randomBytes(size);
      const content = new Content(arena, isDeclared ? size : 0);
      for (let at = 0; at < size; at += 3000) content.append(bytes.subarray(at, at + 3000));
      slots.get(slot)?.content.release();
      slots.set(slot, { content, bytes: content.isKept ? bytes : Buffer.alloc(size) });
      for (const held of slots.values()) {
        const start = Math.min(from, held.bytes.length);
        expect(Buffer.concat([...held.content.read(start, held.bytes.length)]).equals(held.bytes.subarray(start))).toBe(
          true,
        );
      }
    }
    for (const { content } of slots.values()) content.release();
    expect(arena.take(limit)).toEqual([{ start: 0, length: limit }]);
    expect(arena.take(1)).toBeUndefined();
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test('an object may span slabs', () => {
  const arena = new Arena(65 * MiB);
  arena.take(64 * MiB - 4 * KiB);
  const bytes = randomBytes(10_000);
  const content = new Content(arena, bytes.length);
  content.append(bytes);
  expect(Buffer.concat([...content.read(0, bytes.length)]).equals(bytes)).toBe(true);
});
