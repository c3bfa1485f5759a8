import { createCipheriv, createHash } from 'node:crypto';
import { xxh64 } from '@node-rs/xxhash';
import { scramble } from '../../namegetter/draws.ts';
import type { Body, BodyReader } from '../http/request.ts';

const BLOCK = 4096;
/** Just over 8 MiB, the widest window that gzip, LZ4, Brotli, zstd and xz use by default. */
const POOL_BLOCKS = 2053;
const WORD = 2 ** 32;

/** Bytes that can be sent, or looked at where they are made. */
export interface Content extends Body {
  /** Each piece is about `most` bytes at most, and is good until any content is next looked at. */
  pieces(most: number): Iterator<Buffer>;
}

/**
 * Makes objects' bytes from the seed, the name and the offset. They are a run of blocks from a pool of random
 * bytes, each block stamped with the object and its place in it, so that none compresses and no two are alike.
 */
export class Payloads {
  private readonly seed: bigint;
  private readonly pool: Buffer;
  private readonly words: DataView;

  constructor(seed: string) {
    this.seed = BigInt.asUintN(64, BigInt(seed));
    this.pool = Buffer.alloc(POOL_BLOCKS * BLOCK);
    this.words = new DataView(this.pool.buffer, this.pool.byteOffset);
    const keystream = createCipheriv('aes-256-ctr', createHash('sha256').update(seed).digest(), Buffer.alloc(16));
    for (let at = 0; at < this.pool.length; at += 16 * BLOCK) {
      keystream.update(this.pool.subarray(at, at + 16 * BLOCK)).copy(this.pool, at);
    }
  }

  of(name: string, size: number): Payload {
    const key = xxh64(name, this.seed);
    return new Payload(this, Number(key & 0xffffffffn), Number(key >> 32n), 0, size);
  }

  /** Between one and `most` bytes, good until the next call: the stamps go into the pool itself, to save a copy. */
  view(keyLow: number, keyHigh: number, offset: number, most: number): Buffer {
    let block = Math.floor(offset / BLOCK);
    const first = ((keyLow + block) % POOL_BLOCKS) * BLOCK;
    const start = first + (offset % BLOCK);
    const end = Math.min(start + most, this.pool.length);
    for (let at = first; at < end; at += BLOCK, block++) {
      const a = scramble(keyLow ^ block);
      const b = scramble(keyHigh ^ a);
      this.words.setInt32(at, b, true);
      this.words.setInt32(at + 4, scramble(a + b), true);
      this.words.setInt32(at + 8, scramble(b ^ scramble(block)), true);
      this.words.setInt32(at + 12, scramble(a - b + Math.floor(block / WORD)), true);
    }
    return this.pool.subarray(start, end);
  }
}

/** An object's bytes, or a stretch of them. It holds none. */
export class Payload implements Content {
  readonly length: number;
  private readonly source: Payloads;
  private readonly keyLow: number;
  private readonly keyHigh: number;
  private readonly start: number;

  constructor(source: Payloads, keyLow: number, keyHigh: number, start: number, length: number) {
    this.source = source;
    this.keyLow = keyLow;
    this.keyHigh = keyHigh;
    this.start = start;
    this.length = length;
  }

  /** Up to `most` bytes from `offset`, good until any payload is next looked at. */
  view(offset: number, most: number): Buffer {
    return this.source.view(this.keyLow, this.keyHigh, this.start + offset, Math.min(most, this.length - offset));
  }

  slice(start: number, length: number): Payload {
    return new Payload(this.source, this.keyLow, this.keyHigh, this.start + start, length);
  }

  *pieces(most: number): Iterator<Buffer> {
    for (let offset = 0; offset < this.length; ) {
      const bytes = this.view(offset, most);
      offset += bytes.length;
      yield bytes;
    }
  }

  open(): BodyReader {
    let offset = 0;
    return {
      read: (into: Buffer): number => {
        const bytes = this.view(offset, into.length);
        into.set(bytes);
        offset += bytes.length;
        return bytes.length;
      },
    };
  }
}
