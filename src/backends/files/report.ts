import type { Snapshot } from '../../metrics/snapshot.ts';
import type { Plan } from '../../plan/plan.ts';
import { formatBytes, percent } from '../../text/format.ts';
import { IN_MEMORY } from './page-cache.ts';
import { type FileTarget, syncsWrites } from './target.ts';

/** From this share on, the page cache has changed a result enough to warn of it. */
const NOTABLE = 0.1;

export interface FilesReport {
  readonly files?: {
    readonly file_system: string;
    /** The device or the export. */
    readonly source: string;
    readonly root_disk: boolean;
    readonly direct: boolean;
    readonly fsync: boolean;
    readonly block_size: number;
    /** `threads` if any loader used those. */
    readonly io_engine: 'io_uring' | 'threads';
    readonly read_bytes: number;
    /** Of those, the share that the page cache served. `null` with no reads, or where the file system does not tell. */
    readonly cached_share: number | null;
    readonly written_bytes: number;
    /** The most of those that the page cache still held at the end. `null` where the system does not tell. */
    readonly dirty_bytes: number | null;
  };
}

export function filesReport(plan: Plan, { operations, counters }: Snapshot): FilesReport {
  const { direct, blockSize, fileSystem } = plan.target as FileTarget;
  const { fileReadBytes = 0, fileFetchedBytes = 0, fileDirtyBytes } = counters;
  const fsync = syncsWrites(plan);
  const written = operations.put?.bytes ?? 0;
  const held = fileDirtyBytes === undefined ? null : Math.min(written, fileDirtyBytes);
  return {
    files: {
      file_system: fileSystem?.type ?? 'unknown',
      source: fileSystem?.source ?? '',
      root_disk: fileSystem?.isRootDisk ?? false,
      direct,
      fsync,
      block_size: blockSize,
      io_engine: counters.loadersWithIoThreads ? 'threads' : 'io_uring',
      read_bytes: (operations.get?.bytes ?? 0) + (operations.get_mpdstream?.bytes ?? 0),
      cached_share: fileReadBytes > 0 ? Math.max(0, 1 - fileFetchedBytes / fileReadBytes) : null,
      written_bytes: written,
      dirty_bytes: direct || fsync || written === 0 ? 0 : held,
    },
  };
}

export function filesNotes({ files }: FilesReport): string[] {
  if (files === undefined) return [];
  const { file_system: type, source, cached_share: cached, dirty_bytes: dirty, written_bytes: written } = files;
  const sentences = [
    `The file system is ${type}${source && source !== type ? `, on ${source}` : ''}${files.root_disk ? ': the root disk' : ''}. Calls went by ${files.io_engine}.`,
    cached !== null && cached < NOTABLE && `The page cache served ${percent(cached)} of the bytes read.`,
    files.fsync && written > 0 && 'Each write was durable before it counted.',
    !files.fsync &&
      !files.direct &&
      dirty !== null &&
      dirty < NOTABLE * written &&
      `The page cache still holds up to ${formatBytes(dirty)} of the writes.`,
  ];
  return [sentences.filter(Boolean).join(' ')];
}

export function filesWarnings({ files }: FilesReport): (string | false)[] {
  if (files === undefined) return [];
  const { file_system: type, cached_share: cached, dirty_bytes: dirty, written_bytes: written } = files;
  if (IN_MEMORY.test(type)) return [`${type} is memory: the numbers measure no real storage.`];
  return [
    cached !== null &&
      cached >= NOTABLE &&
      `The page cache served ${percent(cached)} of the bytes read, so the store is slower than it looks.${files.direct ? ' This file system ignores -direct.' : ' Add -direct, or read more than this host has memory.'}`,
    cached === null &&
      files.read_bytes > 0 &&
      !files.direct &&
      `The page cache may have served the reads: ${type} does not tell. Add -direct to rule that out.`,
    written > 0 &&
      (dirty ?? written) >= NOTABLE * written &&
      `The page cache still holds up to ${formatBytes(dirty ?? written)} of the ${formatBytes(written)} written, so the store is slower than it looks. Add -fsync or -direct.`,
  ];
}
