import type { GrowingSet, NameGetter } from '../../namegetter/name-getter.ts';
import { PermAffinePrime } from '../../namegetter/perm-affine-prime.ts';
import { PermShuffle } from '../../namegetter/perm-shuffle.ts';
import { Random } from '../../namegetter/random.ts';
import { RandomUnique } from '../../namegetter/random-unique.ts';
import type { Plan } from '../plan/plan.ts';
import type { Ledger } from './ledger.ts';
import type { NameTable } from './name-table.ts';
import type { NewObjects } from './new-objects.ts';

/** All that can be read: the listed objects, and after them the ones that this run writes. */
export class DataSet implements GrowingSet {
  private readonly listed: NameTable;
  private readonly fresh: NewObjects;
  private readonly ledger: Ledger;

  constructor(listed: NameTable, fresh: NewObjects, ledger: Ledger) {
    this.listed = listed;
    this.fresh = fresh;
    this.ledger = ledger;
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

  name(index: number): string {
    return index < this.listed.count ? this.listed.name(index) : this.fresh.name(index - this.listed.count);
  }
}

/** The reads that `-epochs` allows. With writes the data set grows, and the name-getter counts the epochs. */
export function plannedReads({ limits, load }: Plan, listed: number): number | null {
  return limits.epochs === null || load.putPercent > 0 ? null : limits.epochs * listed;
}

export function chooseNameGetter({ load, limits, reads }: Plan, names: DataSet, ledger: Ledger): NameGetter {
  const seed = `${load.seed}/reads`;
  if (load.putPercent === 0 && reads.unique) {
    const size = names.size();
    return size > reads.permShuffleMax ? new PermAffinePrime(size, seed) : new PermShuffle(size, seed);
  }
  const random = new Random(names, seed);
  if (load.putPercent === 0 || limits.epochs === null) return random;
  const unique = new RandomUnique(names, seed, limits.epochs, ledger.epochState);
  return {
    pick(position: number): number | undefined {
      const index = ledger.exclusively(() => unique.pick());
      return reads.unique || index === undefined ? index : random.pick(position);
    },
  };
}
