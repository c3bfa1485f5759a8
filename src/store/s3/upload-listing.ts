import { unsupported } from '../api-error.ts';
import type { StoredBucket } from '../objects/bucket.ts';
import type { OpenUpload } from '../objects/multipart.ts';
import { elements } from '../xml.ts';
import { keyEncoder, pageSize, wholeNumber } from './listing.ts';
import { etagOf } from './replies.ts';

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
