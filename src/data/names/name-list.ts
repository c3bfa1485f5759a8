import { readLines } from '../../input/text-file.ts';

/** S3 allows a key 1,024 bytes; AIStore allows more. */
const MAX_NAME_LENGTH = 4096;

/**
 * Streams the names of a `-filelist`, one a line. Blanks inside a name are kept. Those around it are dropped, as
 * aisloader drops them, so a key that starts or ends with a blank can be reached only by listing.
 */
export async function* readNameList(path: string): AsyncIterable<readonly string[]> {
  for await (const lines of readLines({ path, role: 'name list' }, MAX_NAME_LENGTH)) {
    // `trim` also takes the byte-order marks that joining files leaves at the start of a line.
    const names = lines.map((line) => line.trim()).filter((name) => name !== '');
    if (names.length > 0) yield names;
  }
}
