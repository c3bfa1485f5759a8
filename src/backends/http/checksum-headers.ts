import type { ReplyHead } from '../../http/reply-head.ts';
import type { Checksum } from '../driver.ts';

/** The pair of headers, in lower case, that carries a checksum. */
export interface ChecksumHeaders {
  readonly type: string;
  readonly value: string;
}

export const AIS_CHECKSUM: ChecksumHeaders = { type: 'ais-checksum-type', value: 'ais-checksum-value' };

export function checksumIn(head: ReplyHead, headers: ChecksumHeaders): Checksum | undefined {
  const type = head.header(headers.type)?.toLowerCase();
  if (!type || type === 'none') return undefined;
  const value = head.header(headers.value)?.toLowerCase();
  return value ? { type, value } : undefined;
}
