import type { ReplyHead } from '../http/reply-head.ts';
import type { Checksum } from './backend.ts';

/** The pair of headers, in lower case, that carries a checksum. */
export interface ChecksumHeaders {
  readonly type: string;
  readonly value: string;
}

export const AIS_CHECKSUM: ChecksumHeaders = { type: 'ais-checksum-type', value: 'ais-checksum-value' };

/** The user metadata in which AIStore keeps the checksum of an object that it writes to S3. */
export const METADATA_CHECKSUM: ChecksumHeaders = {
  type: 'x-amz-meta-ais-cksum-type',
  value: 'x-amz-meta-ais-cksum-val',
};

export function checksumIn(head: ReplyHead, headers: ChecksumHeaders): Checksum | undefined {
  const type = head.header(headers.type)?.toLowerCase();
  if (!type || type === 'none') return undefined;
  const value = head.header(headers.value)?.toLowerCase();
  return value ? { type, value } : undefined;
}

export function metadataLines(checksum: Checksum | undefined): string {
  return checksum
    ? `${METADATA_CHECKSUM.type}: ${checksum.type}\r\n${METADATA_CHECKSUM.value}: ${checksum.value}\r\n`
    : '';
}
