import { encodePath } from '../../http/encode.ts';
import type { StoredBucket } from '../bucket.ts';
import { Refusal } from '../refusal.ts';
import { elements } from '../xml.ts';
import { etagOf } from './replies.ts';

const MAX_KEYS = 1000;

function nameInToken(token: string): string {
  const name = Buffer.from(token, 'base64url');
  if (name.toString('base64url') !== token) throw new Refusal('badRequest', 'the continuation token is invalid');
  return name.toString();
}

/** The inside of a ListObjectsV2 result. */
export function listObjects(bucket: StoredBucket, query: URLSearchParams): string {
  const parameter = (key: string): string | undefined => query.get(key) || undefined;
  const maxKeys = parameter('max-keys') ?? String(MAX_KEYS);
  if (!/^\d{1,10}$/.test(maxKeys)) throw new Refusal('badRequest', 'max-keys must be a whole number');
  const encoding = parameter('encoding-type');
  if (encoding && encoding !== 'url') throw new Refusal('badRequest', 'encoding-type must be "url"');
  // Like S3, this writes a space as `+`.
  const encode = (text?: string): string | undefined =>
    text && encoding ? encodePath(text).replaceAll('%20', '+') : text;
  const token = parameter('continuation-token');
  const request = {
    prefix: parameter('prefix') ?? '',
    after: token ? nameInToken(token) : (parameter('start-after') ?? ''),
    delimiter: parameter('delimiter') ?? '',
    limit: Math.min(Number(maxKeys), MAX_KEYS),
  };
  const { entries, isTruncated } = bucket.list(request);
  let xml = elements({
    Name: bucket.id.name,
    Prefix: encode(request.prefix),
    Delimiter: encode(parameter('delimiter')),
    StartAfter: encode(parameter('start-after')),
    EncodingType: encoding,
    ContinuationToken: token,
    NextContinuationToken: isTruncated ? Buffer.from(entries.at(-1)?.name ?? '').toString('base64url') : undefined,
    KeyCount: entries.length,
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
