import { BLOCK, Field, NAME_BYTES, PREFIX_BYTES } from './tar-layout.ts';

/** What extended headers say about the entry after them. */
export interface Overrides {
  name?: string;
  size?: number;
  sparse?: boolean;
}

/** "ustar" and a NUL. GNU's headers have a space there, and other things in place of the prefix. */
const POSIX_MAGIC = Buffer.from('ustar\0');

/** The text up to the first NUL. */
export function textField(buffer: Buffer, start: number, length: number): string {
  let end = start;
  while (end < start + length && buffer[end] !== 0) end++;
  return buffer.toString('utf8', start, end);
}

/** An octal or base-256 number. NaN if it is neither, or is negative or too large to be exact. */
export function numberField(buffer: Buffer, start: number, length: number): number {
  const end = start + length;
  let at = start;
  let value = 0;
  if (buffer[at] === 0x80) {
    while (++at < end) value = value * 256 + (buffer[at] as number);
    return Number.isSafeInteger(value) ? value : Number.NaN;
  }
  while (at < end && buffer[at] === 0x20) at++;
  for (; at < end && ((buffer[at] as number) & 0xf8) === 0x30; at++) value = value * 8 + ((buffer[at] as number) & 7);
  return at === end || buffer[at] === 0 || buffer[at] === 0x20 ? value : Number.NaN;
}

export function nameIn(buffer: Buffer, header: number): string {
  const name = textField(buffer, header, NAME_BYTES);
  if (buffer[header + Field.prefix] === 0) return name;
  const magic = header + Field.magic;
  if (POSIX_MAGIC.compare(buffer, magic, magic + POSIX_MAGIC.length) !== 0) return name;
  return `${textField(buffer, header + Field.prefix, PREFIX_BYTES)}/${name}`;
}

export function isZeroBlock(buffer: Buffer, start: number): boolean {
  for (let at = start; at < start + BLOCK; at++) if (buffer[at] !== 0) return false;
  return true;
}

/** Reads PAX records, each "LENGTH KEY=VALUE\n". Undefined if they are malformed. */
export function parsePax(records: Buffer): Overrides | undefined {
  const found: Overrides = {};
  for (let at = 0; at < records.length; ) {
    const space = records.indexOf(0x20, at);
    const end = at + decimal(records.toString('latin1', at, space));
    const equals = records.indexOf(0x3d, space);
    if (!(at < space && space < equals && equals < end && records[end - 1] === 0x0a)) return undefined;
    const key = records.toString('latin1', space + 1, equals);
    const value = records.toString('utf8', equals + 1, end - 1);
    if (key === 'path' && value !== '') found.name = value;
    else if (key === 'size' && value !== '') found.size = decimal(value);
    else if (key.startsWith('GNU.sparse.')) found.sparse = true;
    at = end;
  }
  return Number.isNaN(found.size) ? undefined : found;
}

function decimal(text: string): number {
  return /^\d+$/.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : Number.NaN;
}
