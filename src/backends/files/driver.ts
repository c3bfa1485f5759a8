import { totalmem } from 'node:os';
import { LoaderError, RequestError } from '../../errors.ts';
import { bucketsOf } from '../../plan/bucket.ts';
import type { Plan } from '../../plan/plan.ts';
import { writesObjects } from '../../plan/traits.ts';
import { formatBytes, formatCount } from '../../text/format.ts';
import type { Driver, DriverSettings } from '../driver.ts';
import { describe } from './io/ask.ts';
import { IoPool } from './io/pool.ts';
import { countsFetches, dirtyBytes, FetchMeter } from './page-cache.ts';
import { FileSlot } from './slot.ts';
import { type FileTarget, syncsWrites } from './target.ts';

const MEMORY_OF_A_THREAD = 10 * 1024 ** 2;
/** Under `-rate` most workers are never used, so their threads start as they are needed. */
const PACED = { first: 8, spare: 2 };

export async function openFileDriver({ plan, concurrency, threadIndex, count }: DriverSettings): Promise<Driver> {
  const { blockSize, direct, timeoutMs } = plan.target as FileTarget;
  const { isPaced } = plan.workload.traits ?? {};
  const { parallel } = plan.reads;
  const folders = bucketsOf(plan).map(({ name }) => name);
  const calls = Math.ceil(concurrency) * (parallel.percent > 0 ? parallel.workers : 1);
  requireMemoryFor(calls * plan.load.threads, blockSize);
  const syncs = syncsWrites(plan);
  const pool = new IoPool({ folders, blockSize, isDirect: direct, syncs }, timeoutMs, isPaced ? PACED.spare : 0);
  let isMetered = true;
  try {
    await pool.start(Math.max(1, isPaced ? Math.min(calls, PACED.first) : calls));
    for (const [index, path] of folders.entries()) {
      const { type } = await describe(pool, index, path);
      isMetered &&= countsFetches(type);
    }
  } catch (error) {
    await pool.close();
    throw error;
  }
  const meter = new FetchMeter(pool);
  const settings = { pool, pageSize: plan.load.list.pageSize, timeoutMs };
  return {
    uploadChecksums: { ofObject: false, ofParts: false },
    hashesBodies: false,
    createSlot: () => new FileSlot(settings),
    setTracing(): void {},
    renew(): void {},
    measure(isLast: boolean): void {
      const { read, fetched } = isMetered ? meter.take() : { read: 0, fetched: 0 };
      if (read > 0) {
        count('fileReadBytes', read);
        count('fileFetchedBytes', fetched);
      }
      const dirty = isLast && threadIndex === 0 && !syncs && !direct && mayWrite(plan) ? dirtyBytes() : undefined;
      if (dirty !== undefined) count('fileDirtyBytes', dirty);
    },
    dropAll(): void {
      for (const thread of pool.threads) pool.abandon(thread, new RequestError('io_error', 'the run was abandoned'));
    },
    close: () => void pool.close(),
  };
}

function mayWrite(plan: Plan): boolean {
  return writesObjects(plan) || plan.load.updatePercent > 0;
}

function requireMemoryFor(calls: number, blockSize: number): void {
  const needed = calls * (MEMORY_OF_A_THREAD + blockSize);
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  if (needed <= memory / 2) return;
  throw new LoaderError(
    `${formatCount(calls)} calls in flight on files need ${formatBytes(needed)}, over half of this host's memory`,
    'Use fewer workers or a smaller -blocksize, or add hosts.',
  );
}
