import type { Plan } from '../plan/plan.ts';
import { NewObjects } from './new-objects.ts';

/** The new objects of one loader, by ordinal. */
export interface Written {
  readonly tried: number;
  /** One bit for each, from the lowest of the first byte. */
  readonly acknowledged: Uint8Array;
}

export function* writtenNames(
  plan: Plan,
  { tried, acknowledged }: Written,
  which: 'acknowledged' | 'tried',
): Iterable<string> {
  const objects = new NewObjects(plan);
  for (let ordinal = 0; ordinal < tried; ordinal++) {
    const bit = ((acknowledged[Math.floor(ordinal / 8)] ?? 0) >> (ordinal % 8)) & 1;
    if (which === 'tried' || bit === 1) yield objects.name(ordinal);
  }
}
