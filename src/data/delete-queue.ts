import { Random } from '../../namegetter/random.ts';
import type { Plan } from '../plan/plan.ts';
import { portionOf, positionOf } from './partition.ts';
import type { SharedCounters } from './shared-counters.ts';

const PIN_SLOTS = 1 << 16;
const [FLOOR, LIVE] = [0, 1];
const BITMAP_STEP = 64 * 1024;

export interface DeleteQueueMemory {
  readonly state: Float64Array;
  /** How many readers hold each object. Objects that share a slot only wait for each other's readers. */
  readonly pins: Int32Array;
  /** One bit for each object that was taken for a delete, or whose PUT failed. */
  readonly gone: SharedArrayBuffer;
}

export function allocateDeleteQueue(): DeleteQueueMemory {
  return {
    state: new Float64Array(new SharedArrayBuffer(16)),
    pins: new Int32Array(new SharedArrayBuffer(4 * PIN_SLOTS)),
    gone: new SharedArrayBuffer(0, { maxByteLength: 2 ** 32 }),
  };
}

/**
 * A data set that deletes are taking from. They take the oldest objects, and wait for any reads of them to end, so no
 * reader gets a 404. The objects that may go form a queue: this loader's share of the listed ones, if those may go, and
 * then its own. Indexes are the data set's.
 */
export class DeleteQueue {
  private readonly plan: Plan;
  private readonly shared: SharedCounters;
  private readonly state: Float64Array;
  private readonly pins: Int32Array;
  private readonly gone: Uint8Array;
  private readonly listed: number;
  /** Listed objects that stay, and listed objects in the queue. One of the two is 0. */
  private readonly permanent: number;
  private readonly queued: number;
  private readonly random: Random;

  constructor(plan: Plan, listed: number, shared: SharedCounters) {
    const { state, pins, gone } = shared.memory.deleteQueue;
    const takesListed = plan.load.delete.existing || plan.load.dataSetObjects > 0;
    this.plan = plan;
    this.shared = shared;
    this.state = state;
    this.pins = pins;
    this.gone = new Uint8Array(gone);
    this.listed = listed;
    this.permanent = takesListed ? 0 : listed;
    this.queued = takesListed ? portionOf(plan.partition, listed) : 0;
    const readable = {
      size: () => this.permanent + this.length - this.floor,
      isReadable: (i: number) => i < this.permanent || this.isLive(this.floor + i - this.permanent),
    };
    this.random = new Random(readable, `${plan.load.seed}/perishables/${plan.naming.loaderId}`);
  }

  private get live(): number {
    return this.queued + (this.state[LIVE] as number);
  }

  /** Picks objects and pins them until `release`. `undefined` if there are none. */
  hold(position: number, count: number): number[] | undefined {
    return this.shared.exclusively(() => {
      if (this.permanent + this.live === 0) return undefined;
      return Array.from({ length: count }, (_, i) => {
        const picked = this.random.pick(position + i);
        const index = picked < this.permanent ? picked : this.indexOf(this.floor + picked - this.permanent);
        if (index >= this.permanent) Atomics.add(this.pins, index % PIN_SLOTS, 1);
        return index;
      });
    });
  }

  release(indexes: readonly number[]): void {
    for (const index of indexes) if (index >= this.permanent) Atomics.sub(this.pins, index % PIN_SLOTS, 1);
  }

  isAnyHeld(indexes: readonly number[]): boolean {
    return indexes.some((index) => Atomics.load(this.pins, index % PIN_SLOTS) > 0);
  }

  /** Takes up to `most` out of the data set, for good. No new read picks them, but earlier ones may hold them. */
  take(most: number): number[] {
    return this.shared.exclusively(() => {
      const taken: number[] = [];
      for (let place = this.floor, end = this.length; place < end && taken.length < most && this.live > 0; place++) {
        if (!this.isLive(place)) continue;
        taken.push(this.indexOf(place));
        (this.state[LIVE] as number)--;
        this.remove(place);
      }
      return taken;
    });
  }

  settlePut(ordinal: number, landed: boolean): void {
    this.shared.exclusively(() => {
      if (!landed) return this.remove(this.queued + ordinal);
      this.shared.acknowledgePut(ordinal);
      (this.state[LIVE] as number)++;
    });
  }

  private get floor(): number {
    return this.state[FLOOR] as number;
  }

  private get length(): number {
    return this.queued + this.shared.putsClaimed;
  }

  private indexOf(place: number): number {
    return place < this.queued ? positionOf(this.plan.partition, place) : this.listed + place - this.queued;
  }

  private isLive(place: number): boolean {
    return !this.isGone(place) && (place < this.queued || this.shared.isWritten(place - this.queued));
  }

  private isGone(place: number): boolean {
    return ((this.gone[Math.floor(place / 8)] ?? 0) & (1 << (place % 8))) !== 0;
  }

  private remove(place: number): void {
    const byte = Math.floor(place / 8);
    const bitmap = this.shared.memory.deleteQueue.gone;
    if (byte >= bitmap.byteLength) bitmap.grow(byte + BITMAP_STEP);
    this.gone[byte] = (this.gone[byte] as number) | (1 << (place % 8));
    while (this.isGone(this.floor)) (this.state[FLOOR] as number)++;
  }
}
