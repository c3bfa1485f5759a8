import { escapeXml } from './xml-text.ts';

export const MAX_KEYS_PER_DELETE = 1000;

/** XML 1.0 has no room for most control characters, and a parser that trims blanks would delete another key. */
export function fitsInXml(key: string): boolean {
  return key !== '' && !/[\p{Cc}\uFFFE\uFFFF]|^\s|\s$/u.test(key);
}

/** AIStore's redirect cuts a key short at its `?`, so a call of its own would delete another object. */
export function needsBatch(key: string, aisGateway: boolean): boolean {
  return aisGateway && key.includes('?');
}

export function deleteRequest(keys: readonly string[]): string {
  const objects = keys.map((key) => `<Object><Key>${escapeXml(key)}</Key></Object>`).join('');
  return `<Delete xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><Quiet>true</Quiet>${objects}</Delete>`;
}
