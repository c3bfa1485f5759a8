import { encodePath } from '../../http/origin.ts';
import { ApiError, unsupported } from '../api-error.ts';
import type { StoredBucket } from '../objects/bucket.ts';
import type { OpenUpload } from '../objects/multipart.ts';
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

const byBytes = (a: string, b: string): number => Buffer.compare(Buffer.from(a), Buffer.from(b));

/** The inside of a ListMultipartUploads result: by key, and then oldest first. */
export function listUploads(bucket: StoredBucket, query: URLSearchParams): string {
  if (query.get('delimiter')) throw unsupported('a delimiter in a listing of uploads');
  const [prefix = '', key = '', id = ''] = ['prefix', 'key-marker', 'upload-id-marker'].map(
    (name) => query.get(name) ?? '',
  );
  const limit = pageSize(query, 'max-uploads');
  const encode = keyEncoder(query);
  const rest = bucket.uploads.all
    .filter((upload) => upload.name.startsWith(prefix))
    .filter((upload) => (upload.name === key ? id !== '' && upload.id > id : byBytes(upload.name, key) > 0))
    .sort((a, b) => byBytes(a.name, b.name));
  const page = rest.slice(0, limit);
  const head = elements({
    Bucket: bucket.id.name,
    Prefix: encode(prefix),
    KeyMarker: encode(key),
    UploadIdMarker: id,
    NextKeyMarker: encode(page.at(-1)?.name),
    NextUploadIdMarker: page.at(-1)?.id,
    EncodingType: query.get('encoding-type') || undefined,
    MaxUploads: limit,
    IsTruncated: limit > 0 && rest.length > limit,
  });
  const describe = ({ id, name, started }: OpenUpload): string =>
    elements({ Key: encode(name), UploadId: id, StorageClass: 'STANDARD', Initiated: new Date(started).toISOString() });
  return head + page.map((upload) => `<Upload>${describe(upload)}</Upload>`).join('');
}

/** The inside of a ListParts result. */
export function listParts(bucket: StoredBucket, upload: OpenUpload, query: URLSearchParams): string {
  const after = wholeNumber(query, 'part-number-marker') ?? 0;
  const limit = pageSize(query, 'max-parts');
  const rest = [...upload.parts].filter(([number]) => number > after).sort(([a], [b]) => a - b);
  const page = rest.slice(0, limit);
  let xml = elements({
    Bucket: bucket.id.name,
    Key: upload.name,
    UploadId: upload.id,
    PartNumberMarker: after,
    NextPartNumberMarker: rest.length > limit ? page.at(-1)?.[0] : undefined,
    MaxParts: limit,
    IsTruncated: limit > 0 && rest.length > limit,
  });
  for (const [PartNumber, part] of page) {
    const LastModified = new Date(part.modified).toISOString();
    xml += `<Part>${elements({ PartNumber, LastModified, ETag: etagOf(part), Size: part.content.size })}</Part>`;
  }
  return xml;
}
