import { open, realpath, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, LoaderError, messageOf } from '../../errors.ts';
import { makeFolder, replaceFile } from '../../input/write-file.ts';

/** A writer holds the lock for milliseconds, so one this old was left by a crash. */
const STALE_MS = 10_000;
const TIMEOUT_MS = 30_000;

/** Replaces a file with what `compose` returns, one writer at a time. A crash leaves the old file or the new. */
export async function rewriteFile(given: string, compose: () => Promise<string>): Promise<void> {
  try {
    await makeFolder(dirname(given));
    // A link into a repository of dotfiles stays a link.
    const path = await realpath(given).catch(() => given);
    const existing = await stat(path).catch(() => undefined);
    if (existing && !existing.isFile()) throw new Error('it is not a plain file');
    const lock = `${path}.lock`;
    await acquire(lock);
    try {
      await replaceFile(path, await compose(), existing?.mode ?? 0o600);
    } finally {
      await rm(lock, { force: true });
    }
  } catch (error) {
    if (error instanceof LoaderError) throw error;
    throw new LoaderError(`cannot write ${given}: ${messageOf(error)}`, 'Name another file with LOADER_CONFIG.');
  }
}

async function acquire(lock: string): Promise<void> {
  for (const start = performance.now(); !(await create(lock)); await sleep(5 + 20 * Math.random())) {
    if (performance.now() - start > TIMEOUT_MS) {
      throw new LoaderError(`another command holds ${lock}`, 'If none is running, delete that file.');
    }
    // Breaking a lock has a lock of its own, or one waiter could remove what another has just taken.
    const breaking = `${lock}.break`;
    if (await isStale(breaking)) await rm(breaking, { force: true });
    if (!(await isStale(lock)) || !(await create(breaking))) continue;
    if (await isStale(lock)) await rm(lock, { force: true });
    await rm(breaking, { force: true });
  }
}

async function create(path: string): Promise<boolean> {
  try {
    await (await open(path, 'wx')).close();
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}

function isStale(path: string): Promise<boolean> {
  return stat(path).then(
    ({ mtimeMs }) => Date.now() - mtimeMs > STALE_MS,
    () => false,
  );
}
