import { encodePath } from '../../http/origin.ts';
import { ApiError } from '../api-error.ts';
import type { StoredBucket } from '../objects/bucket.ts';
import { elements } from '../xml.ts';
import { etagOf } from './replies.ts';

const MAX_KEYS = 1000;

function nameInToken(token: string): string {
  const name = Buffer.from(token, 'base64url');
  if (name.toString('base64url') !== token) throw new ApiError('badRequest', 'the continuation token is invalid');
  return name.toString();
}

export function wholeNumber(query: URLSearchParams, key: string): number | undefined {
  const text = query.get(key);
  if (!text) return undefined;
  if (!/^\d{1,10}$/.test(text)) throw new ApiError('badRequest', `${key} must be a whole number`);
  return Number(text);
}

export function pageSize(query: URLSearchParams, key: string): number {
  return Math.min(wholeNumber(query, key) ?? MAX_KEYS, MAX_KEYS);
}

export function keyEncoder(query: URLSearchParams): (text?: string) => string | undefined {
  const encoding = query.get('encoding-type');
  if (encoding && encoding !== 'url') throw new ApiError('badRequest', 'encoding-type must be "url"');
  // Like S3, this writes a space as `+`.
  return (text) => (text && encoding ? encodePath(text).replaceAll('%20', '+') : text);
}

/** The inside of a ListObjects or ListObjectsV2 result. */
export function listObjects(bucket: StoredBucket, query: URLSearchParams): string {
  const parameter = (key: string): string | undefined => query.get(key) || undefined;
  const isV2 = query.get('list-type') === '2';
  const encode = keyEncoder(query);
  const token = isV2 ? parameter('continuation-token') : undefined;
  const request = {
    prefix: parameter('prefix') ?? '',
    after: token ? nameInToken(token) : (parameter(isV2 ? 'start-after' : 'marker') ?? ''),
    delimiter: parameter('delimiter') ?? '',
    limit: pageSize(query, 'max-keys'),
  };
  const { entries, isTruncated } = bucket.list(request);
  const last = isTruncated ? entries.at(-1)?.name : undefined;
  const place = isV2
    ? {
        StartAfter: encode(parameter('start-after')),
        ContinuationToken: token,
        NextContinuationToken: last && Buffer.from(last).toString('base64url'),
        KeyCount: entries.length,
      }
    : { Marker: encode(request.after), NextMarker: encode(last) };
  let xml = elements({
    Name: bucket.id.name,
    Prefix: encode(request.prefix),
    Delimiter: encode(parameter('delimiter')),
    EncodingType: parameter('encoding-type'),
    ...place,
    MaxKeys: request.limit,
    IsTruncated: isTruncated,
  });
  let folders = '';
  for (const { name, object } of entries) {
    if (!object) {
      folders += `<CommonPrefixes>${elements({ Prefix: encode(name) })}</CommonPrefixes>`;
      continue;
    }
    xml += `<Contents>${elements({
      Key: encode(name),
      LastModified: new Date(object.modified).toISOString(),
      ETag: etagOf(object),
      Size: object.content.size,
      StorageClass: 'STANDARD',
    })}</Contents>`;
  }
  return xml + folders;
}
