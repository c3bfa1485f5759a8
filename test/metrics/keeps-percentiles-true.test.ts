import fc from 'fast-check';
import { build } from 'hdr-histogram-js';
import { expect, test } from 'vitest';
import { EMPTY_DISTRIBUTION, Histogram, mean, mergeDistributions, percentile } from '../../src/metrics/histogram.ts';

const nanoseconds = fc
  .double({ min: 0, max: 44, noNaN: true })
  .chain((a) => fc.nat(1000).map((b) => Math.round(2 ** a) + b));
const samples = fc.array(nanoseconds, { minLength: 1, maxLength: 300, size: 'max' });

function distributionOf(values) {
  const histogram = new Histogram();
  for (const value of values) histogram.record(value);
  return histogram.take();
}

test('percentiles are within 0.4% of the nearest rank, and within 1% of HdrHistogram', () => {
  fc.assert(
    fc.property(samples, fc.constantFrom(500, 900, 990, 999), (values, perMille) => {
      const exact = values.toSorted((a, b) => a - b)[Math.ceil((perMille * values.length) / 1000) - 1];
      const reference = build({ bitBucketSize: 32, numberOfSignificantValueDigits: 3 });
      for (const value of values) reference.recordValue(value);
      const ours = percentile(distributionOf(values), perMille / 10);
      expect(Math.abs(ours / exact - 1)).toBeLessThan(0.004);
      expect(Math.abs(ours / reference.getValueAtPercentile(perMille / 10) - 1)).toBeLessThan(0.01);
    }),
  );
});

test('a merge equals the pooled samples', () => {
  fc.assert(
    fc.property(fc.array(fc.array(nanoseconds)), (groups) => {
      const merged = groups.map(distributionOf).reduce(mergeDistributions, EMPTY_DISTRIBUTION);
      expect(merged).toEqual(distributionOf(groups.flat()));
    }),
  );
});

test('one slow request in a thousand is the maximum, not the 99.9th percentile', () => {
  const distribution = distributionOf([...Array(999).fill(100), 1e9]);
  expect([percentile(distribution, 99.9), distribution.max, mean(distribution)]).toEqual([100, 1e9, 1_000_099.9]);
});

test('nothing recorded has no percentile', () => {
  expect([percentile(distributionOf([]), 50), mean(distributionOf([]))]).toEqual([null, null]);
});
