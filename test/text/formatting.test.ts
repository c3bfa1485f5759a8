import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatBytes, formatCount, formatLatency, formatRate, formatSpan, printable } from '../../src/text/format.ts';

test('counts are grouped as in English', () => {
  fc.assert(fc.property(fc.maxSafeNat(), (count) => formatCount(count) === count.toLocaleString('en-US')));
});

test('a value that rounds up moves to the next unit', () => {
  expect([0, 1023, 1023.6, 1536, 1024 ** 2 - 1].map(formatBytes)).toEqual([
    '0B',
    '1023B',
    '1.0KiB',
    '1.5KiB',
    '1.0MiB',
  ]);
  expect([999, 999_499, 999_500, 999.5e6].map(formatLatency)).toEqual(['999ns', '999µs', '1.00ms', '1.00s']);
  expect([500, 999.9, 59_990, 5_400_000].map(formatSpan)).toEqual(['500ms', '1s', '1m', '1h30m']);
  expect([0, 1 / 60, 12.54, 99.96, 48_210.4].map(formatRate)).toEqual(['0', '0.0167', '12.5', '100', '48,210']);
});

test('a latency up to a day takes six characters at most, and is right to 0.5%', () => {
  const units: Record<string, number> = { ns: 1, µs: 1e3, ms: 1e6, s: 1e9 };
  fc.assert(
    fc.property(fc.double({ min: 0, max: 13.9, noNaN: true }), (exponent) => {
      const nanoseconds = Math.round(10 ** exponent);
      const text = formatLatency(nanoseconds);
      const shown = Number.parseFloat(text) * (units[text.replace(/[\d.]/g, '')] ?? Number.NaN);
      expect(text.length).toBeLessThanOrEqual(6);
      expect(Math.abs(shown / nanoseconds - 1)).toBeLessThanOrEqual(0.005);
    }),
  );
});

test('foreign text keeps its letters and loses its power over the terminal', () => {
  expect(printable('é 日本\x1b[2J\r\n\x9b\u202e\u2028')).toBe('é 日本\\x1b[2J\\x0d\\x0a\\x9b\\u202e\\u2028');
});
