import { ArchiveError } from './format.ts';
import { isZeroBlock, nameIn, numberField, type Overrides, parsePax, textField } from './tar-fields.ts';
import { BLOCK, CHECKSUM_BYTES, checksumOf, Field, paddingAfter, SIZE_BYTES } from './tar-layout.ts';

export interface TarListener {
  /** A regular file starts. Its content comes after. */
  onFile(name: string, size: number): void;
  /** A stretch of the pushed buffer that is content of the latest file. */
  onData?(buffer: Buffer, start: number, end: number): void;
}

/** Go's reader, and so AIStore, has the same limit. */
const MAX_EXTENDED_HEADER = 1024 * 1024;
const REGULAR_TYPES = '0\x007';
/** Links, devices, directories and pipes have no content, whatever their size says. */
const EMPTY_TYPES = '123456';

/** Walks a tar as it arrives, in pieces of any size. It copies no content and keeps no pushed buffer. */
export class TarWalker {
  private readonly listener: TarListener;
  private offset = 0;
  private contentLeft = 0;
  private paddingLeft = 0;
  private zeroBlocks = 0;
  /** The name of the regular file that is passing. */
  private file: string | undefined;
  /** The PAX records or GNU long name that is passing. */
  private extended: { readonly type: string; readonly bytes: Buffer } | undefined;
  private overrides: Overrides | undefined;
  private readonly splitHeader = Buffer.allocUnsafe(BLOCK);
  private splitBytes = 0;

  constructor(listener: TarListener) {
    this.listener = listener;
  }

  push(buffer: Buffer, start: number, end: number): void {
    for (let at = start; at < end && this.zeroBlocks < 2; ) {
      let used: number;
      if (this.contentLeft > 0) used = this.takeContent(buffer, at, end);
      else if (this.paddingLeft > 0) {
        used = Math.min(this.paddingLeft, end - at);
        this.paddingLeft -= used;
      } else used = this.takeHeader(buffer, at, end);
      at += used;
      this.offset += used;
    }
  }

  /** Says that no more is coming. */
  end(): void {
    if (this.zeroBlocks < 2) throw new ArchiveError(`the tar is cut short at byte ${this.offset}, ${this.place()}`);
  }

  private place(): string {
    if (this.contentLeft > 0 && this.file !== undefined) {
      return `with ${this.contentLeft} bytes of ${JSON.stringify(this.file)} to come`;
    }
    if (this.contentLeft + this.paddingLeft > 0) return 'inside an entry';
    if (this.zeroBlocks > 0) return 'inside its end marker';
    return this.splitBytes > 0 || this.overrides ? 'inside a header' : 'with no end marker';
  }

  private takeContent(buffer: Buffer, start: number, end: number): number {
    const used = Math.min(this.contentLeft, end - start);
    const { extended } = this;
    if (this.file !== undefined) this.listener.onData?.(buffer, start, start + used);
    else if (extended) buffer.copy(extended.bytes, extended.bytes.length - this.contentLeft, start, start + used);
    this.contentLeft -= used;
    if (extended && this.contentLeft === 0) {
      const { type, bytes } = extended;
      const found = type === 'L' ? { name: textField(bytes, 0, bytes.length) } : parsePax(bytes);
      if (!found) throw damaged(this.offset + used - bytes.length - BLOCK, 'its PAX records are malformed');
      this.overrides = { ...this.overrides, ...found };
      this.extended = undefined;
    }
    return used;
  }

  private takeHeader(buffer: Buffer, start: number, end: number): number {
    const offset = this.offset - this.splitBytes;
    const used = Math.min(BLOCK - this.splitBytes, end - start);
    if (used === BLOCK) this.readHeader(buffer, start, offset);
    else {
      buffer.copy(this.splitHeader, this.splitBytes, start, start + used);
      this.splitBytes = (this.splitBytes + used) % BLOCK;
      if (this.splitBytes === 0) this.readHeader(this.splitHeader, 0, offset);
    }
    return used;
  }

  private readHeader(buffer: Buffer, start: number, offset: number): void {
    this.file = undefined;
    if (isZeroBlock(buffer, start)) {
      if (this.overrides) throw damaged(offset, 'it is blank, after an extended header');
      this.zeroBlocks++;
      return;
    }
    if (this.zeroBlocks > 0) throw damaged(offset - BLOCK, 'it is blank, yet more follows');
    if (numberField(buffer, start + Field.checksum, CHECKSUM_BYTES) !== checksumOf(buffer, start)) {
      throw damaged(offset, 'its checksum is wrong');
    }
    const type = String.fromCharCode(buffer[start + Field.type] as number);
    const size = numberField(buffer, start + Field.size, SIZE_BYTES);
    if (Number.isNaN(size)) throw damaged(offset, 'its size is not a number of bytes');
    if (type === 'x' || type === 'L') {
      if (size > MAX_EXTENDED_HEADER) {
        throw damaged(offset, `it extends over ${size} bytes, and the limit is ${MAX_EXTENDED_HEADER}`);
      }
      if (size > 0) this.extended = { type, bytes: Buffer.allocUnsafe(size) };
      this.expect(size);
    } else if (type === 'g' || type === 'K') this.expect(size);
    else this.startEntry(type, this.overrides?.name ?? nameIn(buffer, start), this.overrides?.size ?? size, offset);
  }

  private startEntry(type: string, name: string, size: number, offset: number): void {
    if (type === 'S' || this.overrides?.sparse) {
      throw new ArchiveError(`the tar has a sparse file at byte ${offset}: make it without --sparse`);
    }
    this.overrides = undefined;
    this.expect(EMPTY_TYPES.includes(type) ? 0 : size);
    if (!REGULAR_TYPES.includes(type) || name.endsWith('/')) return;
    this.file = name;
    this.listener.onFile(name, size);
  }

  private expect(size: number): void {
    this.contentLeft = size;
    this.paddingLeft = paddingAfter(size);
  }
}

function damaged(offset: number, cause: string): ArchiveError {
  return new ArchiveError(`the tar header at byte ${offset} is damaged: ${cause}`);
}
