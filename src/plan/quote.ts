import { printable } from '../text/format.ts';

const LONGEST = 80;

/** A user's text as an error may repeat it: short, inert, and without a URL's password or query. */
export function quote(text: string): string {
  const address = text.replace(/^\w+:\/\//, '');
  const masked = address.replace(/^[^@].*@/s, '...@').replace(/\?.+/s, '?...');
  const shown = text.slice(0, text.length - address.length) + masked;
  return `"${printable(shown.length > LONGEST ? `${shown.slice(0, LONGEST)}...` : shown)}"`;
}
