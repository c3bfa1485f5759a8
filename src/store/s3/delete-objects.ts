import { isRecord } from '../../input/json.ts';
import { formatCount } from '../../text/format.ts';
import { ApiError } from '../api-error.ts';
import type { StoredBucket } from '../objects/bucket.ts';
import { elements } from '../xml.ts';

const MAX_KEYS = 1000;

export async function readDeletion(xml: string): Promise<{ keys: string[]; isQuiet: boolean }> {
  const { parseDocument, repeated, textOf } = await import('../../backends/s3/admin/xml-document.ts');
  const request = parseDocument(xml, 'Delete');
  const keys = repeated(request?.Object).map((object) => (isRecord(object) ? textOf(object.Key) : ''));
  if (keys.length === 0 || keys.length > MAX_KEYS || keys.includes('')) {
    throw new ApiError('badXml', `the body must be a <Delete> document with 1 to ${formatCount(MAX_KEYS)} keys`);
  }
  return { keys, isQuiet: request?.Quiet === 'true' };
}

/** Carries out a DeleteObjects request, and returns the inside of its result. */
export async function deleteObjects(bucket: StoredBucket, xml: string): Promise<string> {
  const { keys, isQuiet } = await readDeletion(xml);
  for (const key of keys) bucket.delete(key);
  return isQuiet ? '' : keys.map((Key) => `<Deleted>${elements({ Key })}</Deleted>`).join('');
}
