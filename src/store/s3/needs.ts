import type { Exchange } from '../exchange.ts';
import { type Need, objectAction } from '../permission.ts';
import { COPY_SOURCE, copySourceOf } from './copy.ts';
import { readDeletion } from './objects.ts';

function objectNeeds(exchange: Exchange, bucket: string, object: string): Need[] {
  const { method, query } = exchange;
  if (method === 'GET' && query.has('uploadId')) return [{ action: 's3:ListMultipartUploadParts', bucket, object }];
  if (query.has('tagging')) return [{ action: 's3:GetObjectTagging', bucket, object }];
  const own = { action: objectAction(exchange), bucket, object };
  if (method !== 'PUT' || exchange.header(COPY_SOURCE) === undefined) return [own];
  const source = copySourceOf(exchange);
  return [own, { action: 's3:GetObject', bucket: source.bucketName, object: source.name }];
}

export async function s3Needs(exchange: Exchange, bucket: string, object: string): Promise<Need[]> {
  const { method, query } = exchange;
  if (object) return objectNeeds(exchange, bucket, object);
  if (!bucket) return [{ action: 's3:ListAllMyBuckets' }];
  if (method === 'PUT') return [{ action: 's3:CreateBucket', bucket }];
  if (method === 'DELETE') return [{ action: 's3:DeleteBucket', bucket }];
  if (method === 'POST' && query.has('delete')) {
    const { keys } = await readDeletion(await exchange.text());
    return keys.map((key) => ({ action: 's3:DeleteObject', bucket, object: key }));
  }
  if (method === 'GET' && query.has('location')) return [{ action: 's3:GetBucketLocation', bucket }];
  const action = query.has('uploads') ? 's3:ListBucketMultipartUploads' : 's3:ListBucket';
  const conditions = { Prefix: query.get('prefix') ?? '', Delimiter: query.get('delimiter') ?? undefined };
  return [{ action, bucket, conditions }];
}
