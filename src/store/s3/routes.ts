import type { Bucket } from '../../plan/plan.ts';
import { splitPath } from '../address.ts';
import { ApiError, unsupported } from '../api-error.ts';
import type { Exchange } from '../exchange.ts';
import { beginObjectCall, type StoreNode, targetLocation } from '../node.ts';
import type { Storage } from '../objects/storage.ts';
import { requirePermission } from '../permission.ts';
import { elements } from '../xml.ts';
import { admit } from './admission.ts';
import { listObjects, listUploads } from './listing.ts';
import { serveUpload } from './multipart.ts';
import { s3Needs } from './needs.ts';
import { deleteObjects, serveObject } from './objects.ts';
import { sendRedirect, sendResult } from './replies.ts';

/** Any other parameter may name a different call, such as `?acl`, which must not pass for a plain PUT or DELETE. */
const SERVED_PARAMETER =
  /^(x-.*|response-.*|pid|utm|AWSAccessKeyId|Signature|Expires|list-type|prefix|delimiter|max-keys|max-buckets|encoding-type|continuation-token|start-after|fetch-owner|marker|delete|location)$/i;
const UPLOAD_PARAMETER =
  /^(uploads|uploadId|partNumber|key-marker|upload-id-marker|max-uploads|max-parts|part-number-marker)$/i;

/** The bucket in a host such as `abc.localhost:8080`. */
export function hostBucket(exchange: Exchange): string | undefined {
  return /^([^/]+)\.localhost(?::\d+)?$/i.exec(exchange.header('host') ?? '')?.[1];
}

function listBuckets(exchange: Exchange, storage: Storage): void {
  if (exchange.method !== 'GET' && exchange.method !== 'HEAD') throw exchange.refuseMethod();
  const prefix = exchange.query.get('prefix') ?? '';
  const buckets = storage.buckets
    .filter(({ id }) => id.provider === 'ais' && !id.namespace && id.name.startsWith(prefix))
    .map(
      ({ id, created }) =>
        `<Bucket>${elements({ Name: id.name, CreationDate: new Date(created).toISOString() })}</Bucket>`,
    );
  sendResult(
    exchange,
    'ListAllMyBucketsResult',
    `<Owner><ID>loader</ID></Owner><Buckets>${buckets.join('')}</Buckets>`,
  );
}

async function serveBucket(exchange: Exchange, storage: Storage, id: Bucket): Promise<void> {
  const { method, query } = exchange;
  if (method === 'PUT') {
    storage.create(id);
    return exchange.reply(200, { Location: `/${id.name}` });
  }
  const bucket = storage.bucket(id);
  if (method === 'HEAD') return exchange.reply(200);
  if (method === 'GET') {
    if (query.has('location')) return sendResult(exchange, 'LocationConstraint', '');
    if (query.has('uploads')) return sendResult(exchange, 'ListMultipartUploadsResult', listUploads(bucket, query));
    return sendResult(exchange, 'ListBucketResult', listObjects(bucket, query));
  }
  if (method === 'POST' && query.has('delete')) {
    return sendResult(exchange, 'DeleteResult', await deleteObjects(bucket, await exchange.text()));
  }
  if (method !== 'DELETE') throw exchange.refuseMethod();
  if (!bucket.isEmpty) throw new ApiError('bucketNotEmpty', `bucket "${id.name}" is not empty`);
  storage.destroy(bucket);
  exchange.reply(204);
}

/** S3 in three forms: host style, path style at the root, and AIStore's `/s3`, which alone redirects. */
export async function serveS3(exchange: Exchange, node: StoreNode): Promise<void> {
  const { path, query } = exchange;
  if (!path.startsWith('/')) throw new ApiError('badRequest', 'the path must start with "/"');
  const host = hostBucket(exchange);
  const isAisFace = !host && (path === '/s3' || path.startsWith('/s3/'));
  const { bucketName, name } = splitPath(host ? host + path : path.slice(isAisFace ? '/s3/'.length : 1));
  const isSigned = admit(exchange, node.access);
  const isRead = exchange.method === 'GET';
  for (const key of query.keys()) {
    const isServed = UPLOAD_PARAMETER.test(key)
      ? name || isRead
      : key === 'tagging'
        ? name && isRead
        : SERVED_PARAMETER.test(key);
    if (!isServed) throw unsupported(`"?${key}"`);
  }
  // A signature covers the host, so it would not hold at the target.
  const isRedirected = name && isAisFace && !isSigned && node.role === 'gateway';
  if (node.webhook && !isRedirected) {
    const account = isSigned ? node.access.keys?.accessKeyId : undefined;
    await requirePermission(exchange, node.webhook, await s3Needs(exchange, bucketName, name), account);
  }
  if (!bucketName && !name) return listBuckets(exchange, node.storage);
  const id: Bucket = { provider: 'ais', namespace: '', name: bucketName };
  if (!name) return serveBucket(exchange, node.storage, id);
  const bucket = node.storage.bucket(id);
  if (isRedirected) return sendRedirect(exchange, targetLocation(exchange, node));
  await beginObjectCall(exchange, node);
  const isUpload = query.has('uploads') || query.has('uploadId') || query.has('partNumber');
  return (isUpload ? serveUpload : serveObject)(exchange, node.storage, bucket, name);
}
