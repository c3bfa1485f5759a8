import type { Reply } from '../../http/exchange.ts';
import { RequestError } from '../../http/request-error.ts';
import type { Reads } from '../../plan/plan.ts';

const CONTENT_RANGE = /^bytes (\d+)-(\d+)\/(\d+|\*)$/;

export type Range = NonNullable<Reads['range']>;

export function rangeHeader({ offset, length }: Range): string {
  return `bytes=${offset}-${length === null ? '' : offset + length - 1}`;
}

/**
 * A store that ignores a range, or sends another, did not do the work that we would be reporting.
 * Returns the whole object's size, or NaN if the store keeps it back.
 */
export function requireRange(range: Range | null, { head, bytes }: Reply): number {
  const offset = range?.offset ?? 0;
  const most = range?.length ?? Number.POSITIVE_INFINITY;
  if (head.status !== 206) {
    if (offset === 0 && bytes <= most) return bytes;
    throw new RequestError('bad_range', `the store ignored the range, and sent ${bytes} bytes`);
  }
  const given = head.header('content-range') ?? '';
  const [, first, last, size] = CONTENT_RANGE.exec(given) ?? [];
  const expected = Math.min(most, size === '*' ? bytes : Number(size) - offset);
  if (Number(first) === offset && Number(last) === offset + bytes - 1 && bytes === expected) return Number(size);
  const asked = range ? rangeHeader(range) : 'the whole object';
  throw new RequestError('bad_range', `asked for ${asked}, but got ${bytes} bytes as "${given}"`);
}
