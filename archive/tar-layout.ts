export const BLOCK = 512;

/** Where the fields of a ustar header start. */
export const Field = { mode: 100, size: 124, mtime: 136, checksum: 148, type: 156, magic: 257, prefix: 345 } as const;

export const NAME_BYTES = 100;
export const PREFIX_BYTES = 155;
export const SIZE_BYTES = 12;
export const CHECKSUM_BYTES = 8;

/** The zeros that fill the last block of `size` bytes. */
export function paddingAfter(size: number): number {
  return -size & (BLOCK - 1);
}

/** The sum of a header's bytes, with the checksum's own field taken as spaces. */
export function checksumOf(buffer: Buffer, start: number): number {
  let sum = CHECKSUM_BYTES * 0x20;
  for (let at = start, end = start + BLOCK; at < end; at += 4) {
    sum +=
      (buffer[at] as number) + (buffer[at + 1] as number) + (buffer[at + 2] as number) + (buffer[at + 3] as number);
  }
  for (let i = 0; i < CHECKSUM_BYTES; i++) sum -= buffer[start + Field.checksum + i] as number;
  return sum;
}
