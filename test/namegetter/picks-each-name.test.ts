import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CounterRng } from '../../namegetter/counter-rng.ts';
import { PermAffinePrime } from '../../namegetter/perm-affine-prime.ts';
import { PermShuffle } from '../../namegetter/perm-shuffle.ts';
import { Random } from '../../namegetter/random.ts';
import { RandomUnique } from '../../namegetter/random-unique.ts';
import { countEach } from '../support/servers.ts';

const upTo = (count) => Array.from({ length: count }, (_, i) => i);
const sorted = (values) => values.toSorted((a, b) => a - b);
const epochOf = (getter, size, epoch) => upTo(size).map((rank) => getter.pick(epoch * size + rank));
const sizes = fc.integer({ min: 1, max: 600 });
const unique = (names, seed, epochs) => new RandomUnique(names, seed, epochs, new Float64Array(3));

describe.each([
  ['PermShuffle', (size, seed) => new PermShuffle(size, seed)],
  ['PermAffinePrime', (size, seed) => new PermAffinePrime(size, seed)],
  ['RandomUnique', (size, seed) => unique({ size: () => size, isReadable: () => true }, seed, 3)],
])('%s', (_, make) => {
  test('picks each name once an epoch', () => {
    fc.assert(
      fc.property(sizes, fc.string(), (size, seed) => {
        const getter = make(size, seed);
        for (const epoch of upTo(3)) expect(sorted(epochOf(getter, size, epoch))).toEqual(upTo(size));
      }),
    );
  });

  test('has an order for each seed and epoch', () => {
    const getter = make(1000, 'a');
    const first = epochOf(getter, 1000, 0);
    expect(epochOf(make(1000, 'a'), 1000, 0)).toEqual(first);
    expect(epochOf(make(1000, 'b'), 1000, 0)).not.toEqual(first);
    expect(epochOf(getter, 1000, 1)).not.toEqual(first);
  });
});

test.each([PermShuffle, PermAffinePrime])('$name gives a position the same name whoever asks', (Getter) => {
  fc.assert(
    fc.property(sizes, fc.array(fc.nat(2000)), (size, positions) => {
      const [inOrder, scattered] = [new Getter(size, 's'), new Getter(size, 's')];
      const all = upTo(2001).map((position) => inOrder.pick(position));
      expect(positions.map((position) => scattered.pick(position))).toEqual(positions.map((p) => all[p]));
    }),
    { numRuns: 30 },
  );
});

test('PermShuffle makes all six orders of three names equally often', () => {
  const getter = new PermShuffle(3, 'seed');
  const counts = countEach(upTo(6000).map((epoch) => epochOf(getter, 3, epoch).join()));
  expect(counts.size).toBe(6);
  // Four standard deviations of a binomial with n = 6,000 and p = 1/6.
  for (const count of counts.values()) expect(Math.abs(count - 1000)).toBeLessThan(116);
});

test('PermAffinePrime stays exact where a * i passes 2^53', () => {
  const prime = 1_000_000_000_039;
  const getter = new PermAffinePrime(prime, 'seed');
  const [b, next] = [BigInt(getter.pick(0)), BigInt(getter.pick(1))];
  const i = 987_654_321_987;
  expect(BigInt(getter.pick(i))).toBe(((next - b + BigInt(prime)) * BigInt(i) + b) % BigInt(prime));
});

test('RandomUnique skips what is unreadable, adds new names to the next epoch, and ends', () => {
  let size = 4;
  const getter = unique({ size: () => size, isReadable: (index) => index !== 2 }, 'seed', 2);
  const first = [getter.pick()];
  size = 6;
  first.push(getter.pick(), getter.pick());
  expect(sorted(first)).toEqual([0, 1, 3]);
  expect(sorted(upTo(5).map(() => getter.pick()))).toEqual([0, 1, 3, 4, 5]);
  expect(getter.pick()).toBeUndefined();
});

test('Random draws with replacement', () => {
  const picks = epochOf(new Random({ size: () => 10_000, isReadable: () => true }, 'seed'), 10_000, 0);
  expect(new Set(picks).size / 10_000).toBeCloseTo(1 - 1 / Math.E, 1);
});

test('Random finds the one readable name', () => {
  const getter = new Random({ size: () => 500, isReadable: (index) => index === 77 }, 'seed');
  expect(new Set(epochOf(getter, 100, 0))).toEqual(new Set([77]));
});

test('draws differ between positions that are 2^32 apart', () => {
  const rng = new CounterRng('seed');
  expect(new Set(upTo(100).map((i) => rng.fraction(5 + i * 2 ** 32))).size).toBe(100);
});
