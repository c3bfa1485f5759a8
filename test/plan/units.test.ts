import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseBoolean, parseDuration, parseInteger, parseSize } from '../../src/plan/units.ts';

test.each([
  ['300', 300],
  ['16B', 16],
  ['010', 10],
  ['1k', 1024],
  ['1KB', 1024],
  ['1kib', 1024],
  ['1Ki', 1024],
  ['1.5M', 1_572_864],
  ['.5k', 512],
  ['0.3k', 307],
  ['10G', 10 * 2 ** 30],
  [' 1T ', 2 ** 40],
])('the size %j is %d bytes', (text, bytes) => expect(parseSize(text)).toBe(bytes));

test.each(['', 'k', '-1', '1x', '1,5M', '1.2.3', '1iB', '0x10', 'NaN'])('%j is no size', (text) => {
  expect(parseSize(text)).toBeUndefined();
});

test.each([
  ['0', 0],
  ['0s', 0],
  ['500ms', 500],
  ['90s', 90_000],
  ['1h30m', 5_400_000],
  ['1.5h', 5_400_000],
  ['1.1s', 1100],
  ['+1m', 60_000],
  ['2000us', 2],
  ['2000µs', 2],
  ['1ns', 1],
])('the duration %j is %d ms', (text, ms) => expect(parseDuration(text)).toBe(ms));

test.each(['', '10', '1d', '1h30', '-1s', 's', '.s', '1 s', '1S', '1min'])('%j is no duration', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});

test('the parts of a duration add up', () => {
  fc.assert(
    fc.property(fc.nat(500), fc.nat(500), fc.nat(500), fc.nat(5000), (h, m, s, ms) => {
      expect(parseDuration(`${h}h${m}m${s}s${ms}ms`)).toBe(((h * 60 + m) * 60 + s) * 1000 + ms);
    }),
  );
});

test("every 64-bit integer reads back from each of Go's bases", () => {
  fc.assert(
    fc.property(fc.bigInt(0n, 2n ** 64n - 1n), (n) => {
      for (const text of [
        `${n}`,
        `0x${n.toString(16)}`,
        `0${n.toString(8)}`,
        `0O${n.toString(8)}`,
        `0b${n.toString(2)}`,
      ]) {
        expect([parseInteger(text), parseInteger(`-${text}`)]).toEqual([n, -n]);
      }
    }),
  );
  expect(parseInteger('1_000')).toBe(1000n);
});

test.each(['', '08', '1.0', '1e3', '0x', '_1', '1_', '1__0', ' 1'])('%j is no integer', (text) => {
  expect(parseInteger(text)).toBeUndefined();
});

test('booleans take every spelling', () => {
  for (const word of 'true TRUE True t T 1 y yes on'.split(' ')) expect(parseBoolean(word)).toBe(true);
  for (const word of 'false FALSE False f F 0 n no off'.split(' ')) expect(parseBoolean(word)).toBe(false);
  expect(parseBoolean('2')).toBeUndefined();
});
