import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createHasher } from '../../src/data/payloads/checksum.ts';
import { Payloads } from '../../src/data/payloads/payload.ts';

const MIB = 1024 * 1024;
const payloads = new Payloads('1');

function bytesOf(body, step = 100_000) {
  const bytes = Buffer.alloc(body.length);
  const reader = body.open();
  for (let at = 0; at < bytes.length; ) at += reader.read(bytes.subarray(at, at + step));
  return bytes;
}

test('any stretch of an object can be made again, whatever was made in between', () => {
  const whole = bytesOf(new Payloads('1').of('name', 20 * MIB));
  fc.assert(
    fc.property(fc.nat(20 * MIB - 1), fc.integer({ min: 1, max: 20_000 }), fc.string(), (offset, most, other) => {
      bytesOf(payloads.of(other, MIB));
      const view = payloads.of('name', 20 * MIB).view(offset, most);
      expect(view.length > 0 && view.equals(whole.subarray(offset, offset + view.length))).toBe(true);
    }),
  );
});

test('the seed and the name both change the bytes', () => {
  const bodies = [payloads.of('a', 8), payloads.of('b', 8), new Payloads('-2').of('a', 8)];
  expect(new Set(bodies.map((body) => bytesOf(body).toString('hex'))).size).toBe(3);
});

test('no two 4 KiB blocks are alike, within an object or between objects', () => {
  const blocks = new Set();
  for (const name of ['a', 'b']) {
    const bytes = bytesOf(payloads.of(name, 20 * MIB));
    for (let at = 0; at < bytes.length; at += 4096) blocks.add(bytes.toString('latin1', at, at + 4096));
  }
  expect(blocks.size).toBe((40 * MIB) / 4096);
});

test('neither gzip nor Brotli makes an object smaller', () => {
  const bytes = bytesOf(payloads.of('a', 10 * MIB));
  expect(gzipSync(bytes, { level: 1 }).length).toBeGreaterThan(bytes.length);
  const params = { [constants.BROTLI_PARAM_QUALITY]: 4 };
  expect(brotliCompressSync(bytes, { params }).length).toBeGreaterThan(bytes.length);
});

test.each([
  ['xxhash', 'abc', /^44bc2cf5ad770999$/],
  ['xxhash2', 'abc', /^44bc2cf5ad770999$/],
  ['crc32c', '123456789', /^e3069283$/],
  ['crc32c', '', /^00000000$/],
  ['md5', 'abc', /^900150983cd24fb0d6963f7d28e17f72$/],
  ['sha256', 'abc', /^ba7816bf8f01cfea/],
  ['sha512', 'abc', /^ddaf35a193617aba/],
])('%s of %j matches its published value', (type, text, expected) => {
  const hasher = createHasher(type);
  for (const letter of text) hasher.update(Buffer.from(letter));
  expect(hasher.digest()).toMatch(expected);
});
