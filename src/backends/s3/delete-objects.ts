import { excerpt } from '../excerpt.ts';
import { isRecord } from '../record.ts';
import { parseDocument, repeated, textOf } from './xml-document.ts';
import { escapeXml } from './xml-text.ts';

export const MAX_KEYS_PER_DELETE = 1000;

/** XML 1.0 has no room for most control characters, and a parser that trims blanks would delete another key. */
export function fitsInXml(key: string): boolean {
  return key !== '' && !/[\p{Cc}\uFFFE\uFFFF]|^\s|\s$/u.test(key);
}

export function deleteRequest(keys: readonly string[]): string {
  const objects = keys.map((key) => `<Object><Key>${escapeXml(key)}</Key></Object>`).join('');
  return `<Delete xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><Quiet>true</Quiet>${objects}</Delete>`;
}

/** Describes each key that is still there. Gives nothing for a body that is not a whole result. */
export function parseDeleteFailures(body: string): string[] | undefined {
  const result = parseDocument(body, 'DeleteResult');
  if (!result) return undefined;
  return repeated(result.Error)
    .filter(isRecord)
    .filter(({ Code }) => Code !== 'NoSuchKey')
    .map(({ Key, Code, Message }) => `"${excerpt(textOf(Key))}": ${excerpt(`${textOf(Code)} ${textOf(Message)}`)}`);
}
