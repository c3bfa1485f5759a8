import { excerpt } from '../excerpt.ts';
import { isRecord } from '../record.ts';
import { parseDocument, repeated, textOf } from './xml-document.ts';

/** Describes each key that is still there. Gives nothing for a body that is not a whole result. */
export function parseDeleteFailures(body: string): string[] | undefined {
  const result = parseDocument(body, 'DeleteResult');
  if (!result) return undefined;
  return repeated(result.Error)
    .filter(isRecord)
    .filter(({ Code }) => Code !== 'NoSuchKey')
    .map(({ Key, Code, Message }) => `"${excerpt(textOf(Key))}": ${excerpt(`${textOf(Code)} ${textOf(Message)}`)}`);
}
