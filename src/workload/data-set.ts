import { Draws } from '../../namegetter/draws.ts';
import type { GrowingSet, NameGetter } from '../../namegetter/name-getter.ts';
import { PermAffinePrime } from '../../namegetter/perm-affine-prime.ts';
import { PermShuffle } from '../../namegetter/perm-shuffle.ts';
import { Random } from '../../namegetter/random.ts';
import { RandomUnique } from '../../namegetter/random-unique.ts';
import type { Plan } from '../plan/plan.ts';
import type { Ledger } from './ledger.ts';
import type { NameTable } from './name-table.ts';
import type { NewObjects } from './new-objects.ts';
import type { ObjectPath } from './operation.ts';

/** All that can be read: the listed objects, and after them the ones that this run writes. */
export class DataSet implements GrowingSet {
  private readonly listed: NameTable;
  private readonly fresh: NewObjects;
  private readonly ledger: Ledger;
  private readonly files: Draws | undefined;

  constructor({ listing, load }: Plan, listed: NameTable, fresh: NewObjects, ledger: Ledger) {
    this.listed = listed;
    this.fresh = fresh;
    this.ledger = ledger;
    this.files = listing.insideShards ? new Draws(`${load.seed}/files`) : undefined;
  }

  get listedCount(): number {
    return this.listed.count;
  }

  get isEmpty(): boolean {
    return this.listed.count === 0 && !this.ledger.anyWritten;
  }

  size(): number {
    return this.listed.count + this.ledger.putsClaimed;
  }

  isReadable(index: number): boolean {
    return index < this.listed.count || this.ledger.isWritten(index - this.listed.count);
  }

  /** A shard from this run is one name of the set, and each read of it takes one of its files. */
  path(index: number, position: number): ObjectPath {
    if (index < this.listed.count) return this.listed.path(index);
    const ordinal = index - this.listed.count;
    const layout = this.files && this.fresh.isShard(ordinal) ? this.fresh.layout(ordinal) : undefined;
    const archpath = layout?.fileName(this.files?.below(position, layout.count) ?? 0);
    return { name: this.fresh.name(ordinal), archpath };
  }
}

/** The reads that `-epochs` allows. With writes the data set grows, and the name-getter counts the epochs. */
export function plannedReads({ limits, load }: Plan, listed: number): number | null {
  return limits.epochs === null || load.putPercent > 0 ? null : limits.epochs * listed;
}

export function chooseNameGetter(
  { load, limits, reads, share, naming }: Plan,
  names: DataSet,
  ledger: Ledger,
): NameGetter {
  // Loaders that share no sequence must not read in step, each warming the cache for the others.
  const seed = `${load.seed}/reads/${share.count > 1 ? '' : naming.loaderId}`;
  if (load.putPercent === 0 && reads.unique) {
    const size = names.size();
    if (size === 0) return { pick: () => undefined };
    return size > reads.permShuffleMax ? new PermAffinePrime(size, seed) : new PermShuffle(size, seed);
  }
  const random = new Random(names, seed);
  if (load.putPercent === 0 || limits.epochs === null) return random;
  // A loader's epochs cover its share of the listed objects, and all that it writes itself.
  const listed = names.listedCount;
  const own: GrowingSet = {
    size: () => names.size(),
    isReadable: (index) => (index < listed ? index % share.count === share.index : names.isReadable(index)),
  };
  const unique = new RandomUnique(own, seed, limits.epochs, ledger.epochState);
  return {
    pick(position: number): number | undefined {
      const index = ledger.exclusively(() => unique.pick());
      return reads.unique || index === undefined ? index : random.pick(position);
    },
  };
}
