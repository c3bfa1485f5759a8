import { CounterRng } from './counter-rng.ts';
import type { GrowingSet, NameGetter } from './name-getter.ts';

const EPOCH = 0;
const EPOCH_SIZE = 1;
const CURSOR = 2;
const ROUNDS = 6;

/**
 * Repeats no name until all are read. An epoch covers the set as it stood when the epoch began, and later
 * writes join the next one: otherwise, a load that writes more than it reads would never finish an epoch.
 */
export class RandomUnique implements NameGetter {
  static readonly STATE_LENGTH = 3;
  private order: { readonly epoch: number; readonly rng: CounterRng } | undefined;

  /** Getters that share a zeroed `state` share their epochs, as long as they pick one at a time. */
  constructor(
    private readonly names: GrowingSet,
    private readonly seed: string,
    private readonly epochs: number,
    private readonly state: Float64Array,
  ) {}

  pick(): number | undefined {
    const { state } = this;
    for (;;) {
      if (state[CURSOR] === state[EPOCH_SIZE]) {
        if (state[EPOCH] === this.epochs) return undefined;
        state.set([(state[EPOCH] as number) + 1, this.names.size(), 0]);
      }
      const epoch = state[EPOCH] as number;
      if (this.order?.epoch !== epoch) this.order = { epoch, rng: new CounterRng(`${this.seed}/${epoch}`) };
      const index = permute((state[CURSOR] as number)++, state[EPOCH_SIZE] as number, this.order.rng);
      if (this.names.isReadable(index)) return index;
    }
  }
}

/** A Feistel network over the least square that holds `size`, applied until the value falls below `size`. */
function permute(rank: number, size: number, rng: CounterRng): number {
  const side = Math.ceil(Math.sqrt(size));
  let value = rank;
  do {
    let left = Math.floor(value / side);
    let right = value % side;
    for (let round = 0; round < ROUNDS; round++) [left, right] = [right, (left + rng.word(right, round)) % side];
    value = left * side + right;
  } while (value >= size);
  return value;
}
