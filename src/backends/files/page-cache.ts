import { readFileSync } from 'node:fs';

/** The kernel counts what a process fetches from these. Of others, such as FUSE, it may count nothing. */
const ACCOUNTED = /^(ext[234]|xfs|btrfs|f2fs|overlay|vfat|exfat|nfs4?|tmpfs|ramfs)$/;
export const IN_MEMORY = /^(tmpfs|ramfs)$/;

/** What this process's reads have fetched from storage so far, and not from the page cache, if that is known. */
export function fetchedBytes(fileSystems: readonly string[]): number | undefined {
  // Whatever the process fetched then, such as its own code, came from elsewhere.
  if (fileSystems.every((type) => IN_MEMORY.test(type))) return 0;
  return fileSystems.every((type) => ACCOUNTED.test(type))
    ? numberIn('/proc/self/io', /^read_bytes: (\d+)/m)
    : undefined;
}

/** What the whole host has written, and not yet stored. */
export function dirtyBytes(): number | undefined {
  const [dirty, onItsWay = 0] = [/^Dirty: +(\d+)/m, /^Writeback: +(\d+)/m].map((line) =>
    numberIn('/proc/meminfo', line),
  );
  return dirty === undefined ? undefined : 1024 * (dirty + onItsWay);
}

function numberIn(path: string, line: RegExp): number | undefined {
  try {
    const digits = line.exec(readFileSync(path, 'latin1'))?.[1];
    return digits === undefined ? undefined : Number(digits);
  } catch {
    return undefined;
  }
}
