import type { Counted, Plan } from '../plan/plan.ts';
import { countedName } from './name-stems.ts';
import { type Names, NameTable, type PackedNames } from './name-table.ts';
import type { ObjectPath } from './operation.ts';

/** The names that loaders with counted names gave their first objects, dealt out in turn. It keeps none. */
class CountedNames implements Names {
  readonly packed: PackedNames = [];
  readonly count: number;
  private readonly counted: Counted;

  constructor(counted: Counted) {
    this.counted = counted;
    this.count = counted.objects;
  }

  path(index: number): ObjectPath {
    const { naming, writers } = this.counted;
    const id = writers > 1 ? BigInt(index % writers) : BigInt(naming.loaderId);
    return { name: countedName(naming, id, Math.floor(index / writers)), archpath: undefined };
  }
}

/** What was there before the load: worked out, if the Plan says how, or else as listed. */
export function namesOf({ listing }: Plan, packed: PackedNames): Names {
  return listing.counted ? new CountedNames(listing.counted) : new NameTable(packed);
}
