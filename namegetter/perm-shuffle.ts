import { CounterRng } from './counter-rng.ts';
import type { NameGetter } from './name-getter.ts';

/** A Fisher-Yates shuffle of a fixed data set, new for each epoch. It takes four bytes a name. */
export class PermShuffle implements NameGetter {
  private readonly rng: CounterRng;
  private readonly order: Uint32Array;
  private epoch = -1;
  private shuffled = 0;

  constructor(size: number, seed: string) {
    this.rng = new CounterRng(seed);
    this.order = new Uint32Array(size);
  }

  pick(position: number): number {
    const { order } = this;
    const size = order.length;
    const epoch = Math.floor(position / size);
    if (epoch !== this.epoch) {
      for (let i = 0; i < size; i++) order[i] = i;
      this.epoch = epoch;
      this.shuffled = 0;
    }
    // Shuffling only as far as is asked spreads the work over the epoch, and stalls no request at its start.
    const rank = position % size;
    for (; this.shuffled <= rank; this.shuffled++) {
      const i = this.shuffled;
      const j = i + this.rng.below(epoch * size + i, size - i);
      const chosen = order[j] as number;
      order[j] = order[i] as number;
      order[i] = chosen;
    }
    return order[rank] as number;
  }
}
