import { EventEmitter, once } from 'node:events';
import type { Checksum } from '../../backends/driver.ts';
import { createHasher, type Hasher } from '../../data/payloads/checksum.ts';
import type { Content } from '../../data/payloads/payload.ts';
import type { OperationContext } from '../operation.ts';
import { TimeSlicer } from './time-slicer.ts';

/** MD5, the slowest, takes under half a millisecond for this much. */
export const HASH_SLICE = 256 * 1024;
/** Less work than a request takes in any case. */
const HASHED_AT_ONCE = 16 * 1024;

const slicer = new TimeSlicer();

/** It is of no use if the run was cut off meanwhile. */
export async function checksumOf(
  { plan, isCutOff }: OperationContext,
  content: Content,
): Promise<Checksum | undefined> {
  const type = plan.objects.checksum;
  const hasher = createHasher(type);
  if (hasher === undefined) return undefined;
  const pieces = content.pieces(HASH_SLICE);
  if (content.length > HASHED_AT_ONCE) await hashInSlices(hasher, pieces, isCutOff);
  else while (hashNext(hasher, pieces));
  return { type, value: await hasher.digest() };
}

export async function hashInSlices(
  hasher: Hasher,
  pieces: Iterator<Buffer>,
  isCalledOff: () => boolean,
): Promise<void> {
  for (;;) {
    const pause = slicer.pause();
    if (pause === undefined) {
      if (!hashNext(hasher, pieces)) return;
    } else {
      await pause;
      if (isCalledOff()) return;
    }
  }
}

function hashNext(hasher: Hasher, pieces: Iterator<Buffer>): boolean {
  const piece = pieces.next();
  if (!piece.done) hasher.update(piece.value);
  return !piece.done;
}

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
      await hashInSlices(this.hasher, slices(chunk), () => this.givenUp);
      this.waiting.delete(this.hashed++);
      this.changes.emit('change');
    }
  }
}

function* slices(chunk: Buffer): Iterator<Buffer> {
  for (let at = 0; at < chunk.length; at += HASH_SLICE) yield chunk.subarray(at, at + HASH_SLICE);
}
