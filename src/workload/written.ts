import type { Plan } from '../plan/plan.ts';
import { NewObjects } from './new-objects.ts';
import type { ObjectPath } from './operation.ts';

/** The new objects of one loader, by ordinal. */
export interface Written {
  readonly tried: number;
  /** One bit for each, from the lowest of the first byte. */
  readonly acknowledged: Uint8Array;
}

/** `readable` is `acknowledged` as a listing would show it, so perhaps with each shard's files in place of the shard. */
export type WhichWritten = 'tried' | 'acknowledged' | 'readable';

export function* writtenPaths(plan: Plan, { tried, acknowledged }: Written, which: WhichWritten): Iterable<ObjectPath> {
  const objects = new NewObjects(plan);
  for (let ordinal = 0; ordinal < tried; ordinal++) {
    const bit = ((acknowledged[Math.floor(ordinal / 8)] ?? 0) >> (ordinal % 8)) & 1;
    if (which !== 'tried' && bit === 0) continue;
    const name = objects.name(ordinal);
    if (which === 'readable' && plan.listing.insideShards && objects.isShard(ordinal)) {
      for (const file of objects.layout(ordinal)) yield { name, archpath: file.name };
    } else yield { name, archpath: undefined };
  }
}
