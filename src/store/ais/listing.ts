import { randomUUID } from 'node:crypto';
import type { Fields } from '../../backends/record.ts';
import type { StoredBucket } from '../bucket.ts';
import { Refusal } from '../refusal.ts';
import { textField } from './json.ts';

const MAX_PAGE_SIZE = 10_000;
const NO_RECURSION = 1n << 11n;
const NO_FOLDERS = 1n << 13n;
const ENTRY_IS_CACHED = 64;
const ENTRY_IS_FOLDER = 256;

/** One page of a bucket. AIStore's clients also take JSON when they ask for msgpack. */
export function listObjects(bucket: StoredBucket, request: Fields): Fields {
  const flagsText = textField(request, 'flags');
  if (!/^\d{0,20}$/.test(flagsText)) throw new Refusal('badRequest', '"flags" must be a number in a string');
  const flags = BigInt(flagsText);
  const pageSize = request.pagesize ?? 0;
  if (typeof pageSize !== 'number' || !Number.isInteger(pageSize) || pageSize < 0) {
    throw new Refusal('badRequest', '"pagesize" must be a whole number');
  }
  const props = (textField(request, 'props') || 'name,size,checksum').split(',');
  const [withSize, withChecksum] = [props.includes('size'), props.includes('checksum')];
  const { entries, isTruncated } = bucket.list({
    prefix: textField(request, 'prefix'),
    after: textField(request, 'continuation_token'),
    delimiter: flags & NO_RECURSION ? '/' : '',
    limit: Math.min(pageSize || MAX_PAGE_SIZE, MAX_PAGE_SIZE),
  });
  const shown = (flags & NO_FOLDERS ? entries.filter(({ object }) => object) : entries).map(({ name, object }) => ({
    name,
    checksum: withChecksum ? object?.checksum : undefined,
    size: withSize && object?.content.size ? String(object.content.size) : undefined,
    flags: object ? ENTRY_IS_CACHED : ENTRY_IS_FOLDER,
  }));
  return {
    uuid: textField(request, 'uuid') || randomUUID(),
    continuation_token: isTruncated ? entries.at(-1)?.name : '',
    entries: shown.length > 0 ? shown : null,
    flags: 0,
  };
}
