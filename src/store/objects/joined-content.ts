import type { Bytes } from './content.ts';

/** The parts of an upload read as one object, with no copy. It takes over the upload's hold on each. */
export class JoinedContent implements Bytes {
  readonly size: number;
  readonly isKept = true;
  readonly #parts: readonly Bytes[];
  #holders = 1;

  constructor(parts: readonly Bytes[]) {
    this.#parts = parts;
    this.size = parts.reduce((sum, { size }) => sum + size, 0);
  }

  *read(start: number, end: number): Generator<Buffer> {
    let at = 0;
    for (const part of this.#parts) {
      if (at >= end) return;
      if (at + part.size > start) yield* part.read(Math.max(start - at, 0), Math.min(end - at, part.size));
      at += part.size;
    }
  }

  hold(): void {
    this.#holders++;
  }

  release(): void {
    if (--this.#holders === 0) for (const part of this.#parts) part.release();
  }
}
