import { EventEmitter, once } from 'node:events';
import type { Hasher } from '../../workload/checksum.ts';
import { HASH_SLICE, hashInTurns } from './hashing.ts';

/** Hashes chunks that arrive in any order. It holds no more than `window` of them. */
export class OrderedHash {
  private readonly hasher: Hasher;
  private readonly window: number;
  private readonly waiting = new Map<number, Buffer>();
  private readonly changes = new EventEmitter().setMaxListeners(0);
  private hashed = 0;
  private hashing: Promise<void> = Promise.resolve();
  private givenUp = false;

  constructor(hasher: Hasher, window: number) {
    this.hasher = hasher;
    this.window = window;
  }

  /** Resolves to false if the chunk is no longer wanted. */
  async roomFor(index: number): Promise<boolean> {
    while (!this.givenUp && index >= this.hashed + this.window) await once(this.changes, 'change');
    return !this.givenUp;
  }

  add(index: number, chunk: Buffer): void {
    this.waiting.set(index, chunk);
    this.hashing = this.hashing.then(() => this.hashWaiting());
  }

  giveUp(): void {
    this.givenUp = true;
    this.changes.emit('change');
  }

  finished(): Promise<void> {
    return this.hashing;
  }

  private async hashWaiting(): Promise<void> {
    for (let chunk = this.waiting.get(this.hashed); chunk; chunk = this.waiting.get(this.hashed)) {
      await hashInTurns(this.hasher, slices(chunk), () => this.givenUp);
      this.waiting.delete(this.hashed++);
      this.changes.emit('change');
    }
  }
}

function* slices(chunk: Buffer): Iterator<Buffer> {
  for (let at = 0; at < chunk.length; at += HASH_SLICE) yield chunk.subarray(at, at + HASH_SLICE);
}
