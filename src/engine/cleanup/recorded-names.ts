import { SeenNames } from '../../backends/seen-names.ts';
import { NameStems, stemOf } from '../../data/names/name-stems.ts';
import type { RecordedLoad } from '../records/format.ts';

/** A record lags behind a load that was killed. The search goes on past it until so many names in a row are absent. */
const LONGEST_GAP = 500_000;
const SHORTEST_GAP_FOR_A_LOADER = 10_000;

/** How far the load is known to have come with a name: it may have got there, it began the PUT, or that succeeded. */
export type NameProgress = 'unknown' | 'begun' | 'stored';

/** A name without its extension, if the load could have given it. */
export function stemIn({ names }: RecordedLoad, name: string): string | undefined {
  const stem = stemOf(names, name);
  return stem !== undefined && names.extensions.includes(name.slice(stem.length)) ? stem : undefined;
}

/** Works out a recorded load's names again, and keeps those that are `present`. Both are without extensions. */
export function findNames(
  { names, fleet, ended }: RecordedLoad,
  present: SeenNames,
): (stem: string) => NameProgress | undefined {
  const found = { stored: new SeenNames(), begun: new SeenNames(), unknown: new SeenNames() };
  const loaders = fleet?.loaders ?? 1;
  const gap = ended === null ? Math.max(SHORTEST_GAP_FOR_A_LOADER, LONGEST_GAP / loaders) : 0;
  let unmatched = present.size;
  for (let index = 0; index < loaders; index++) {
    const loaderId = String(BigInt(names.first_id) + BigInt(index));
    const stems = new NameStems({ ...names, loaderId, loaderIdBits: names.id_bits }, names.seed);
    for (let nth = 0, end = names.begun + gap; nth < end && unmatched > 0; nth++) {
      const stem = stems.at(nth);
      if (!present.has(stem)) continue;
      if (
        found[nth < names.stored ? 'stored' : nth < names.begun ? 'begun' : 'unknown'].add(stem) &&
        names.leaf === 'random'
      )
        unmatched--;
      end = Math.max(end, nth + 1 + gap);
    }
  }
  return (stem) => (['stored', 'begun', 'unknown'] as const).find((progress) => found[progress].has(stem));
}
