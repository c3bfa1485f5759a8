import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../errors.ts';

/** With its parents. Node's own `recursive` never ends where a folder cannot be made at all, as under /proc. */
export async function makeFolder(path: string, mode?: number): Promise<void> {
  const make = (): Promise<void> =>
    mkdir(path, { mode }).catch((error: unknown) => (codeOf(error) === 'EEXIST' ? undefined : Promise.reject(error)));
  await make().catch(async (error: unknown) => {
    if (codeOf(error) !== 'ENOENT' || dirname(path) === path) throw error;
    await makeFolder(dirname(path), mode);
    await make();
  });
}

/** A crash leaves the old file or the new. A caller that names the `temporary` file can remove it after a crash. */
export async function replaceFile(
  path: string,
  text: string,
  mode: number,
  temporary = `${path}.${randomUUID()}.tmp`,
): Promise<void> {
  const file = await open(temporary, 'wx', 0o600);
  try {
    await file.writeFile(text);
    await file.chmod(mode & 0o777);
    await file.sync();
    await rename(temporary, path);
  } finally {
    await file.close();
    await rm(temporary, { force: true });
  }
  const folder = await open(dirname(path), 'r');
  // Not every file system can sync a folder, and the new file is in place by now.
  await folder.sync().catch(() => {});
  await folder.close();
}
