import { excerpt, gistOf } from '../excerpt.ts';
import { unescapeXml } from './xml-text.ts';

/** A field of an S3 error. The body is flat and may be cut short, so load threads need no XML parser for it. */
export function errorField(body: string, name: 'Code' | 'Message' | 'Region'): string | undefined {
  const text = new RegExp(`<${name}>([^<]+)</`).exec(body)?.[1];
  return text === undefined ? undefined : excerpt(unescapeXml(text));
}

export function explainS3Error(body: string): string {
  return [errorField(body, 'Code'), errorField(body, 'Message')].filter(Boolean).join(': ') || gistOf(body);
}
