import { usageError } from '../errors.ts';
import { formatBytes, formatCount } from '../text/format.ts';
import { decodeText, NotText } from './decode-text.ts';
import { describeFile, lineError, readBytes, type UserFile } from './user-file.ts';

const LINE_END = /\r\n?|\n/;
const ENCODING_HINT =
  'Save it as plain text in UTF-8. To convert it, name its encoding, as in: iconv -f WINDOWS-1252 -t UTF-8';

/** Streams a file's lines in batches, without their endings (LF, CRLF or CR). `maxLength` is in characters. */
export function readLines(file: UserFile, maxLength: number): AsyncIterable<string[]> {
  return splitLines(file, readBytes(file), maxLength);
}

/** A small file as a whole, with each line ended by LF. */
export async function readTextFile(file: UserFile, maxBytes: number): Promise<string> {
  let text = '';
  for await (const lines of splitLines(file, readAtMost(file, maxBytes), maxBytes)) text += `${lines.join('\n')}\n`;
  return text;
}

async function* readAtMost(file: UserFile, maxBytes: number): AsyncIterable<Buffer> {
  let size = 0;
  for await (const chunk of readBytes(file)) {
    size += chunk.length;
    if (size > maxBytes) {
      throw usageError(
        `${describeFile(file)} is larger than ${formatBytes(maxBytes)}`,
        'Check that it is the right file.',
      );
    }
    yield chunk;
  }
}

export async function* splitLines(
  file: UserFile,
  chunks: AsyncIterable<Buffer>,
  maxLength: number,
): AsyncIterable<string[]> {
  let lineNumber = 1;
  let unfinished = '';
  let afterCr = false;
  try {
    for await (const text of decodeText(chunks)) {
      if (text === '') continue;
      const lines = (unfinished + (afterCr && text[0] === '\n' ? text.slice(1) : text)).split(LINE_END);
      afterCr = text.endsWith('\r');
      const tooLong = lines.findIndex((line) => line.length > maxLength);
      if (tooLong >= 0) {
        const fault = `is longer than ${formatCount(maxLength)} characters`;
        throw lineError(file, lineNumber + tooLong, fault, 'Check that it is the right file, with one entry a line.');
      }
      unfinished = lines.pop() ?? '';
      lineNumber += lines.length;
      if (lines.length > 0) yield lines;
    }
  } catch (error) {
    throw error instanceof NotText ? lineError(file, lineNumber, error.message, ENCODING_HINT) : error;
  }
  if (unfinished !== '') yield [unfinished];
}
