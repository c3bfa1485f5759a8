import type { OutgoingHttpHeaders } from 'node:http';
import { bucketUri } from '../../plan/bucket-uri.ts';
import type { StoredObject } from '../bucket.ts';
import { sendObject } from '../download.ts';
import type { Exchange } from '../exchange.ts';
import { type StoreNode, targetLocation } from '../node.ts';
import { Refusal, unsupported } from '../refusal.ts';
import { type Claim, receiveObject, STORED_CHECKSUM_TYPE } from '../upload.ts';
import { escapeMarkup } from '../xml.ts';
import { bucketId } from './bucket-id.ts';

const MAX_OBJECT_BYTES = 2 ** 40;
/** To ignore one of these would give a wrong answer that looks right. */
const UNSERVED_PARAMETERS = ['archpath', 'archregx', 'uploadId', 'etl_name', 'append_type'];

function redirect(exchange: Exchange, location: string): void {
  if (exchange.method === 'GET') {
    const headers = { Location: location, 'Content-Type': 'text/html; charset=utf-8' };
    exchange.reply(301, headers, `<a href="${escapeMarkup(location)}">Moved Permanently</a>.\n`);
  } else exchange.reply(307, { Location: location });
}

function claimOf(exchange: Exchange, objectUri: string): Claim | undefined {
  const type = exchange.header('ais-checksum-type');
  const value = exchange.header('ais-checksum-value');
  if (!type || type === 'none' || !value || exchange.query.get('skip_vc') === 'true') return undefined;
  const refuse = (actual: string): Refusal =>
    new Refusal('badChecksum', `${objectUri} came with the ${type} checksum ${value}, but its bytes have ${actual}`);
  return { type, value, refuse };
}

function headersOf({ checksum, modified }: StoredObject): OutgoingHttpHeaders {
  const headers: OutgoingHttpHeaders = { 'Ais-Atime': `${modified}000000` };
  if (checksum) {
    headers['Ais-Checksum-Type'] = STORED_CHECKSUM_TYPE;
    headers['Ais-Checksum-Value'] = checksum;
  }
  return headers;
}

export async function serveObject(
  exchange: Exchange,
  node: StoreNode,
  bucketName: string,
  name: string,
): Promise<void> {
  if (!name) throw new Refusal('badRequest', 'the path must be /v1/objects/BUCKET/NAME');
  const bucket = node.storage.bucket(bucketId(exchange, bucketName));
  const unserved = UNSERVED_PARAMETERS.find((key) => exchange.query.get(key));
  if (unserved) throw unsupported(`"${unserved}"`);
  if (node.role === 'gateway') return redirect(exchange, targetLocation(exchange, node));
  switch (exchange.method) {
    case 'GET':
    case 'HEAD': {
      const object = bucket.get(name);
      return sendObject(exchange, object, headersOf(object));
    }
    case 'PUT': {
      const claim = claimOf(exchange, `${bucketUri(bucket.id)}/${name}`);
      const object = await receiveObject(exchange, node.storage, { bucket, name, claim, maxBytes: MAX_OBJECT_BYTES });
      return exchange.reply(200, headersOf(object));
    }
    case 'DELETE':
      if (!bucket.delete(name)) throw bucket.missing(name);
      return exchange.reply(200);
    default:
      throw unsupported(`${exchange.method} on an object`);
  }
}
