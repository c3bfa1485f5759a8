import { CounterRng } from './counter-rng.ts';
import type { GrowingSet, NameGetter } from './name-getter.ts';

const TRIES = 4;

/** Picks with replacement. */
export class Random implements NameGetter {
  private readonly names: GrowingSet;
  private readonly rng: CounterRng;

  constructor(names: GrowingSet, seed: string) {
    this.names = names;
    this.rng = new CounterRng(seed);
  }

  pick(position: number): number {
    const size = this.names.size();
    let index = 0;
    for (let attempt = 0; attempt < TRIES; attempt++) {
      index = this.rng.below(position, size, attempt);
      if (this.names.isReadable(index)) return index;
    }
    // Most writes are failing or still in flight: walk to the next one that landed.
    do index = (index + 1) % this.names.size();
    while (!this.names.isReadable(index));
    return index;
  }
}
