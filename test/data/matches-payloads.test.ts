import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Payloads } from '../../src/data/payloads/payload.ts';
import { PayloadMatch } from '../../src/data/payloads/payload-match.ts';
import { ShardContent } from '../../src/data/payloads/shard-content.ts';
import { TarMatch } from '../../src/data/payloads/shard-match.ts';

const payloads = new Payloads('1');
const files = [700, 0, 512, 3].map((size, i) => ({ name: i === 2 ? 'é' : `f${i}`, size }));
const pieces = new ShardContent(payloads, 's', Object.assign(files, { format: '.tar' })).pieces();
const TAR = Buffer.concat(Array.from({ [Symbol.iterator]: () => pieces }, (piece) => Buffer.from(piece)));
const PLAIN = Buffer.from(payloads.of('a', 9000).view(0, 9000));

function complaint(match, bytes, step = bytes.length) {
  for (let at = 0; at < bytes.length; at += step) match.push(bytes, at, Math.min(at + step, bytes.length));
  match.end();
  return match.mismatch?.text;
}

function flipped(bytes, at, bit) {
  return Buffer.from(bytes).fill(bytes[at] ^ (1 << bit), at, at + 1);
}

test('a flipped bit is found at its offset, however the bytes arrive', () => {
  fc.assert(
    fc.property(fc.nat(8999), fc.nat(7), fc.integer({ min: 1, max: 9000 }), (at, bit, step) => {
      expect(complaint(new PayloadMatch(payloads, 'a', 9000), flipped(PLAIN, at, bit), step)).toContain(
        `offset ${at}:`,
      );
    }),
    { seed: 1 },
  );
});

test('an object that was cut says how long it was', () => {
  expect(complaint(new PayloadMatch(payloads, 'a', 4096), PLAIN.subarray(0, 4096))).toBe(
    'ends at offset 4096, but was written with 9000 bytes',
  );
});

test('every byte of a tar counts: headers, files, padding and the end marker', () => {
  const missed = [...TAR.keys()].filter(
    (at) => !complaint(new TarMatch(payloads, 's'), flipped(TAR, at, at % 8), 1000),
  );
  expect(missed).toEqual([]);
});

test('a tar passes in pieces of any size, but not cut, lengthened or under another name', () => {
  for (const step of [1, 511, 512, 700, TAR.length])
    expect(complaint(new TarMatch(payloads, 's'), TAR, step)).toBeUndefined();
  expect(complaint(new TarMatch(payloads, 's'), TAR.subarray(0, -512))).toContain('cut short');
  expect(complaint(new TarMatch(payloads, 's'), Buffer.concat([TAR, Buffer.alloc(1)]))).toContain(
    `offset ${TAR.length}`,
  );
  expect(complaint(new TarMatch(payloads, 't'), TAR)).toContain('holds f0, which differs');
});
