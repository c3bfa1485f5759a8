import type { CounterRng } from '../../namegetter/counter-rng.ts';
import type { Objects } from '../plan/plan.ts';

/** A lognormal's least and greatest sizes lie this many standard deviations from its median. A normal's lie two. */
const DEVIATIONS = 3;

/** The size of the object at a position. */
export function drawSize({ sizes, minSize, maxSize }: Objects, rng: CounterRng, position: number): number {
  if (minSize === maxSize) return minSize;
  if (sizes.shape === 'uniform') return minSize + rng.below(position, maxSize - minSize + 1);
  if ('choices' in sizes) {
    let left = rng.fraction(position) * sizes.choices.reduce((sum, { weight }) => sum + weight, 0);
    let below = 0;
    for (const { size, weight } of sizes.choices) {
      left -= weight;
      if (left < 0) return sizes.shape === 'bands' ? below + rng.below(position, size - below, 1) : size;
      below = size;
    }
    return maxSize;
  }
  if (sizes.shape === 'doublings')
    return sizeInDoublings(sizes.hasLeast ? minSize : 0, maxSize, rng.fraction(position));
  if (sizes.shape === 'normal') {
    const place = Math.min(1, Math.max(0, 0.5 + normalAt(rng, position) / 4));
    return minSize + Math.round(place * (maxSize - minSize));
  }
  const place = sizes.shape === 'log2' ? rng.fraction(position) : 0.5 + normalAt(rng, position) / (2 * DEVIATIONS);
  const least = Math.max(1, minSize);
  return Math.min(maxSize, Math.max(minSize, Math.floor(least * ((maxSize + 1) / least) ** place)));
}

/** A standard normal draw, by Box and Muller. */
function normalAt(rng: CounterRng, position: number): number {
  return Math.sqrt(-2 * Math.log(1 - rng.fraction(position, 0))) * Math.cos(2 * Math.PI * rng.fraction(position, 1));
}

/**
 * warp's random size, for a `fraction` in [0, 1): as many in each doubling from `least`, or if that is 0, from a 256th
 * of `most` but no less than 128. Those of the lowest doubling become tiny.
 */
export function sizeInDoublings(least: number, most: number, fraction: number): number {
  const bottom = least > 1 ? least - 1 : Math.max(128, (most - 1) / 256);
  if (most - least < 10 || bottom >= most) return Math.min(most, least + 1 + Math.floor(fraction * (most - least)));
  const size = bottom * ((most - 1) / bottom) ** fraction;
  return Math.min(most, 1 + Math.floor(size > 2 * bottom ? size : least + 2 * bottom * fraction));
}
