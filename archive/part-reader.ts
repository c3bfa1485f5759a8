import type { ArchiveFile } from './format.ts';
import { ArchiveError } from './format.ts';

/** Bytes that stay good until the next part is asked for, or a file's content. */
export type Part = Buffer | ArchiveFile;

/** Reads parts as one run of bytes. Between calls it holds a place in a file, never a view of it. */
export class PartReader {
  private part: Part = Buffer.alloc(0);
  private offset = 0;
  private left = 0;

  constructor(private readonly parts: Iterator<Part>) {}

  /** What is left of the current part, or of the next that has bytes. Zero at the end. */
  available(): number {
    while (this.left === 0) {
      const { done, value } = this.parts.next();
      if (done) return 0;
      this.part = value;
      this.offset = 0;
      this.left = value instanceof Uint8Array ? value.length : value.size;
    }
    return this.left;
  }

  /** Between one and `most` of the available bytes, not copied. */
  take(most: number): Buffer {
    const { part, offset } = this;
    const wanted = Math.min(most, this.left);
    let bytes: Buffer;
    if (part instanceof Uint8Array) bytes = wanted === part.length ? part : part.subarray(offset, offset + wanted);
    else bytes = checkedView(part, offset, wanted);
    this.offset += bytes.length;
    this.left -= bytes.length;
    return bytes;
  }

  /** Copies `most` bytes to `start`, or fewer at the end, and says how many. */
  fill(into: Buffer, start: number, most: number): number {
    let filled = 0;
    while (filled < most && this.available() > 0) {
      const bytes = this.take(most - filled);
      into.set(bytes, start + filled);
      filled += bytes.length;
    }
    return filled;
  }
}

function checkedView(file: ArchiveFile, offset: number, most: number): Buffer {
  const bytes = file.view(offset, most);
  if (bytes.length > 0 && bytes.length <= most) return bytes;
  throw new ArchiveError(`${JSON.stringify(file.name)} gave ${bytes.length} bytes at ${offset}, not 1 to ${most}`);
}
