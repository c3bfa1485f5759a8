import { readFileSync } from 'node:fs';
import { Field } from './io/mailbox.ts';
import type { IoPool, IoThread } from './io/pool.ts';

/** The kernel counts what a thread fetches from these. Of others, such as FUSE, it may count nothing. */
const ACCOUNTED = /^(ext[234]|xfs|btrfs|f2fs|overlay|vfat|exfat|nfs4?|tmpfs|ramfs)$/;

export function countsFetches(type: string): boolean {
  return ACCOUNTED.test(type);
}

/** Tells how much of what a pool has read came from storage, and not from the page cache. */
export class FetchMeter {
  private readonly last = new Map<IoThread, readonly [read: number, fetched: number]>();

  constructor(private readonly pool: IoPool) {}

  /** Since the last call. */
  take(): { read: number; fetched: number } {
    const sums = { read: 0, fetched: 0 };
    for (const thread of this.pool.threads) {
      const [readBefore, fetchedBefore] = this.last.get(thread) ?? [0, 0];
      const read = thread.mailbox.get(Field.readSoFar);
      if (read === readBefore) continue;
      const fetched = numberIn(`/proc/self/task/${thread.mailbox.get(Field.task)}/io`, /^read_bytes: (\d+)/m);
      if (fetched === undefined) continue;
      this.last.set(thread, [read, fetched]);
      sums.read += read - readBefore;
      sums.fetched += fetched - fetchedBefore;
    }
    return sums;
  }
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
