import { createReadStream } from 'node:fs';
import { codeOf, type LoaderError, messageOf, usageError } from '../errors.ts';
import { formatCount, printable } from '../text/format.ts';

/** A file that the user named. It may be a pipe, so it is read once, from start to end. */
export interface UserFile {
  readonly path: string;
  /** What messages call it, such as `name list`. */
  readonly role: string;
}

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
};

export function describeFile({ path, role }: UserFile): string {
  return `the ${role} ${printable(path)}`;
}

export function lineError(file: UserFile, line: number, fault: string, hint: string): LoaderError {
  return usageError(`line ${formatCount(line)} of ${describeFile(file)} ${fault}`, hint);
}

export async function* readBytes(file: UserFile): AsyncIterable<Buffer> {
  try {
    yield* readPath(file.path);
  } catch (error) {
    const cause = CAUSES[codeOf(error) ?? ''] ?? printable(messageOf(error));
    throw usageError(`cannot read ${describeFile(file)}: ${cause}`, 'Check the path and its permissions.');
  }
}

async function* readPath(path: string): AsyncIterable<Buffer> {
  try {
    yield* createReadStream(path);
  } catch (error) {
    // Under ssh, or a parent in Node, standard input can be a socket, which Linux will not open again by name.
    if (path !== '/dev/stdin' || codeOf(error) !== 'ENXIO') throw error;
    yield* createReadStream('', { fd: 0, autoClose: false });
  }
}
