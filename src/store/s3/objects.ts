import type { StoredBucket, StoredObject } from '../bucket.ts';
import { sendObject } from '../download.ts';
import type { Exchange } from '../exchange.ts';
import { Refusal, unsupported } from '../refusal.ts';
import type { Storage } from '../storage.ts';
import { type Claim, receiveObject } from '../upload.ts';
import { etagOf } from './replies.ts';

const MAX_OBJECT_BYTES = 5 * 2 ** 30;
const MAX_METADATA_BYTES = 2048;
const CHECKSUM_HEADERS = [
  ['content-md5', 'md5'],
  ['x-amz-checksum-crc32c', 'crc32c'],
  ['x-amz-checksum-sha256', 'sha256'],
] as const;

function claimOf(exchange: Exchange): Claim | undefined {
  for (const [header, type] of CHECKSUM_HEADERS) {
    const value = exchange.header(header);
    if (!value) continue;
    const refuse = (): Refusal => new Refusal('badDigest', `the body does not match its ${header}`);
    return { type, value: Buffer.from(value, 'base64').toString('hex'), refuse };
  }
  return undefined;
}

function metadataOf({ request }: Exchange): StoredObject['metadata'] {
  const pairs = Object.entries(request.headers)
    .filter(
      ([key, value]) =>
        key.startsWith('x-amz-meta-') || (key === 'content-type' && value !== 'application/octet-stream'),
    )
    .map(([key, value]) => [key, String(value)]);
  if (pairs.flat().join('').length > MAX_METADATA_BYTES) {
    throw new Refusal('badRequest', `an object's metadata is at most ${MAX_METADATA_BYTES} bytes`);
  }
  return pairs.length > 0 ? Object.fromEntries(pairs) : undefined;
}

export async function serveObject(
  exchange: Exchange,
  storage: Storage,
  bucket: StoredBucket,
  name: string,
): Promise<void> {
  switch (exchange.method) {
    case 'GET':
    case 'HEAD': {
      const object = bucket.get(name);
      const modified = new Date(object.modified).toUTCString();
      return sendObject(exchange, object, { ...object.metadata, ETag: etagOf(object), 'Last-Modified': modified });
    }
    case 'PUT': {
      if (exchange.header('x-amz-copy-source')) throw unsupported('CopyObject');
      if (exchange.header('x-amz-content-sha256')?.startsWith('STREAMING-')) throw unsupported('aws-chunked bodies');
      const upload = {
        keep: (object: StoredObject) => bucket.put(name, object),
        maxBytes: MAX_OBJECT_BYTES,
        claim: claimOf(exchange),
        metadata: metadataOf(exchange),
      };
      return exchange.reply(200, { ETag: etagOf(await receiveObject(exchange, storage, upload)) });
    }
    case 'DELETE':
      bucket.delete(name);
      return exchange.reply(204);
    default:
      throw exchange.refuseMethod();
  }
}
