import { formatCount } from '../../text/format.ts';
import type { StoredBucket } from '../bucket.ts';
import { Refusal } from '../refusal.ts';
import { elements } from '../xml.ts';

const MAX_KEYS = 1000;

interface DeleteRequest {
  readonly Delete?: { readonly Quiet?: unknown; readonly Object?: { readonly Key?: unknown }[] };
}

async function parse(xml: string): Promise<DeleteRequest> {
  const { XMLParser } = await import('fast-xml-parser');
  const parser = new XMLParser({
    // A key is text exactly as written, spaces and leading zeros included.
    trimValues: false,
    parseTagValue: false,
    // This also turns on numeric references such as `&#10;`.
    htmlEntities: true,
    isArray: (tag) => tag === 'Object',
  });
  try {
    return xml.includes('<!DOCTYPE') ? {} : parser.parse(xml, true);
  } catch {
    return {};
  }
}

/** Carries out a DeleteObjects request, and returns the inside of its result. */
export async function deleteObjects(bucket: StoredBucket, xml: string): Promise<string> {
  const request = (await parse(xml)).Delete;
  const keys = request?.Object?.map(({ Key }) => Key) ?? [];
  if (keys.length === 0 || keys.length > MAX_KEYS || !keys.every((key) => typeof key === 'string')) {
    throw new Refusal('badXml', `the body must be a <Delete> document with 1 to ${formatCount(MAX_KEYS)} keys`);
  }
  for (const key of keys) bucket.delete(key);
  return request?.Quiet === 'true' ? '' : keys.map((Key) => `<Deleted>${elements({ Key })}</Deleted>`).join('');
}
