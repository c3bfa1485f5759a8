import type { Partition } from '../plan/plan.ts';

/** Where this loader's `turn`, from 0, falls in the fleet's one sequence. */
export function positionOf({ index, count }: Partition, turn: number): number {
  return turn * count + index;
}

/** How many of the first `total` positions are this loader's. */
export function portionOf({ index, count }: Partition, total: number): number {
  return Math.max(0, Math.ceil((total - index) / count));
}
