import { ApiError, unsupported } from '../api-error.ts';
import type { Exchange } from '../exchange.ts';
import type { StoredBucket, StoredObject } from '../objects/bucket.ts';
import { joinParts, type OpenUpload } from '../objects/multipart.ts';
import { asFields, readMessage, textField } from './json.ts';

/** AIStore takes the list in any order, but wants all the parts from 1 up. */
function listedParts({ parts }: OpenUpload, list: unknown): StoredObject[] {
  if (!Array.isArray(list) || list.length === 0) throw new ApiError('badRequest', '"value" must list the parts');
  const numbers = new Set(list.map((item) => asFields(item, 'a part')['part-number']));
  return list.map((_, i) => {
    const part = parts.get(i + 1);
    if (!numbers.has(i + 1)) throw new ApiError('badPart', `the list of parts lacks number ${i + 1}`);
    if (!part) throw new ApiError('badPart', `part ${i + 1} was not uploaded`);
    return part;
  });
}

/** A POST on an object, which begins or completes an upload in parts. */
export async function serveUploadAction(exchange: Exchange, bucket: StoredBucket, name: string): Promise<void> {
  const message = await readMessage(exchange);
  const action = textField(message, 'action');
  if (action === 'mpt-upload') {
    return exchange.reply(200, { 'Content-Type': 'text/plain' }, bucket.uploads.begin(name).id);
  }
  if (action !== 'mpt-complete') throw unsupported(`POST on an object with the action "${action}"`);
  const upload = bucket.uploads.get(exchange.query.get('uploadId'), name);
  bucket.complete(upload, joinParts(upload, listedParts(upload, message.value)));
  exchange.reply(200);
}
