import { randomUUID } from 'node:crypto';
import { formatOf } from '../../../archive/format.ts';
import type { Fields } from '../../input/json.ts';
import { ApiError } from '../api-error.ts';
import type { StoredBucket } from '../objects/bucket.ts';
import { holding } from '../objects/content.ts';
import type { Shards } from '../objects/shards.ts';
import { textField } from './json.ts';

const MAX_PAGE_SIZE = 10_000;
const INSIDE_SHARDS = 1n << 3n;
const NO_RECURSION = 1n << 11n;
const NO_FOLDERS = 1n << 13n;
const ENTRY_IS_CACHED = 64;
const ENTRY_IS_IN_SHARD = 128;
const ENTRY_IS_FOLDER = 256;
const ENTRY_IS_SHARD = 512;
const ENTRY_IS_IN_PARTS = 8192;

/** One page of a bucket. AIStore's clients also take JSON when they ask for msgpack. */
export async function listObjects(bucket: StoredBucket, request: Fields, shards: Shards): Promise<Fields> {
  const flagsText = textField(request, 'flags');
  if (!/^\d{0,20}$/.test(flagsText)) throw new ApiError('badRequest', '"flags" must be a number in a string');
  const flags = BigInt(flagsText);
  const pageSize = request.pagesize ?? 0;
  if (typeof pageSize !== 'number' || !Number.isInteger(pageSize) || pageSize < 0) {
    throw new ApiError('badRequest', '"pagesize" must be a whole number');
  }
  const props = (textField(request, 'props') || 'name,size,checksum').split(',');
  const [withSize, withChecksum] = [props.includes('size'), props.includes('checksum')];
  const limit = Math.min(pageSize || MAX_PAGE_SIZE, MAX_PAGE_SIZE);
  const { entries, isTruncated } = bucket.list({
    prefix: textField(request, 'prefix'),
    after: textField(request, 'continuation_token'),
    delimiter: flags & NO_RECURSION ? '/' : '',
    limit,
  });
  const sizeText = (size?: number): string | undefined => (withSize && size ? String(size) : undefined);
  const shown: Fields[] = [];
  let passed = 0;
  await holding(
    entries.flatMap(({ object }) => object?.content ?? []),
    async () => {
      for (const { name, object } of entries) {
        // A page ends between objects, so a shard's files may take it past its size.
        if (shown.length >= limit) return;
        passed++;
        if (!object) {
          if (!(flags & NO_FOLDERS)) shown.push({ name, flags: ENTRY_IS_FOLDER });
          continue;
        }
        const files = flags & INSIDE_SHARDS && formatOf(name) ? await shards.index(name, object.content) : undefined;
        const marks = ENTRY_IS_CACHED | (object.isInParts ? ENTRY_IS_IN_PARTS : 0);
        const checksum = withChecksum ? object.checksum : undefined;
        shown.push({
          name,
          checksum,
          size: sizeText(object.content.size),
          flags: marks | (files ? ENTRY_IS_SHARD : 0),
        });
        for (const [file, { size }] of files ?? []) {
          shown.push({ name: `${name}/${file}`, size: sizeText(size), flags: marks | ENTRY_IS_IN_SHARD });
        }
      }
    },
  );
  return {
    uuid: textField(request, 'uuid') || randomUUID(),
    continuation_token: isTruncated || passed < entries.length ? entries[passed - 1]?.name : '',
    entries: shown.length > 0 ? shown : null,
    flags: 0,
  };
}
