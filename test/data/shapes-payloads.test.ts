import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Payloads } from '../../src/data/payloads/payload.ts';
import { ShardContent } from '../../src/data/payloads/shard-content.ts';

const KIB = 1024;

function bytesOf(content) {
  const pieces = content.pieces(100_000);
  return Buffer.concat(Array.from({ [Symbol.iterator]: () => pieces }, (piece) => Buffer.from(piece)));
}

test.each([
  [2, 1, 4 * KIB],
  [3, 1, 6000],
  [1.3, 1, 100_000],
  [10, 1, 64 * KIB],
  [40, 1, 1024 * KIB],
  [100, 1, 1024 * KIB],
  [1, 2, 4 * KIB],
  [1, 1.5, 20 * KIB],
  [1, 4, 128 * KIB],
  [1, 4, 4096 * KIB],
  [2, 3, 8 * KIB],
  [4, 10, 1024 * KIB],
])('ratios of %d for gzip and %d for blocks hold in objects of %i bytes', (compressRatio, dedupeRatio, size) => {
  const payloads = new Payloads('1', { compressRatio, dedupeRatio });
  const objects = Array.from(
    { length: Math.ceil((dedupeRatio > 1 && size < 36 * KIB ? 1500 * dedupeRatio * 4096 : 4096 * KIB) / size) },
    (_, i) => bytesOf(payloads.of(`${i}`, size)),
  );
  const blocks = objects.flatMap((bytes) =>
    Array.from({ length: Math.floor(size / 4096) }, (_, i) => bytes.toString('latin1', i * 4096, (i + 1) * 4096)),
  );
  const sample = objects.slice(0, 20);
  const gzipped = sample.reduce((sum, bytes) => sum + gzipSync(bytes).length, 0);
  expect(Math.abs((sample.length * size) / gzipped / compressRatio - 1)).toBeLessThan(0.1);
  expect(Math.abs(blocks.length / new Set(blocks).size / dedupeRatio - 1)).toBeLessThan(0.1);
});

test('any stretch of a shaped object can be made alone', () => {
  const payloads = new Payloads('1', { compressRatio: 2, dedupeRatio: 3 });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 300_000 }), fc.nat(), fc.nat(), (size, a, b) => {
      const whole = bytesOf(payloads.of('a', size));
      const [start, length] = [a % size, b % (size - (a % size))];
      expect(bytesOf(payloads.of('a', size).slice(start, length)).equals(whole.subarray(start, start + length))).toBe(
        true,
      );
    }),
    { seed: 1 },
  );
});

test('a stamp gives the size of its object, however large, and only for its name', () => {
  const payloads = new Payloads('1');
  const [size, offset] = [2 ** 45 + 7, 2 ** 44 + 4000];
  const bytes = bytesOf(payloads.of('a', size).slice(offset, 200));
  expect(['a', 'b'].map((name) => payloads.stampedSize(name, offset, bytes))).toEqual([size, undefined]);
});

const { samples } = JSON.parse(readFileSync(new URL('../fixtures/payloads-v1.json', import.meta.url), 'utf8'));

test.each(samples)('$name has the bytes that version 1 of the format gave it', (sample) => {
  const { seed, name, size, offset = 0, files } = sample;
  const payloads = new Payloads(seed, sample);
  const content = files
    ? new ShardContent(payloads, name, Object.assign([...files], { format: '.tar' }))
    : payloads.of(name, size).slice(offset, size - offset);
  expect(createHash('sha256').update(bytesOf(content)).digest('hex')).toBe(sample.sha256);
});
