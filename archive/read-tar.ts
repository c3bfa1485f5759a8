import { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { ChunkList } from './chunk-list.ts';
import type { ArchivedFile, ArchiveEntry } from './entry.ts';
import type { ArchiveFormat } from './format.ts';
import { expandLz4 } from './read-lz4.ts';
import { type TarListener, TarWalker } from './tar-walker.ts';

function expand(format: ArchiveFormat, source: ChunkList): Iterable<Buffer> | AsyncIterable<Buffer> {
  if (format === '.tar') return source.slices();
  if (format === '.tar.lz4') return expandLz4(source);
  return Readable.from(source.slices()).pipe(createGunzip({ chunkSize: 64 * 1024 }));
}

/** Each step takes the listener through one more slice of the tar. */
async function* walk(format: ArchiveFormat, source: ChunkList, listener: TarListener): AsyncGenerator<void> {
  const walker = new TarWalker(listener);
  for await (const slice of expand(format, source)) yield walker.push(slice, 0, slice.length);
  walker.end();
}

export async function listTar(format: ArchiveFormat, source: ChunkList): Promise<ArchiveEntry[]> {
  const entries: ArchiveEntry[] = [];
  const steps = walk(format, source, { onFile: (name, size) => entries.push({ name, size }) });
  while (!(await steps.next()).done);
  return entries;
}

export async function findInTar(
  format: ArchiveFormat,
  source: ChunkList,
  isWanted: (name: string) => boolean,
): Promise<ArchivedFile | undefined> {
  let size: number | undefined;
  let left = 0;
  const ready: Buffer[] = [];
  const steps = walk(format, source, {
    onFile(name: string, fileSize: number): void {
      if (size === undefined && isWanted(name)) [size, left] = [fileSize, fileSize];
    },
    onData(buffer: Buffer, start: number, end: number): void {
      if (left === 0) return;
      ready.push(buffer.subarray(start, end));
      left -= end - start;
    },
  });
  async function* data(): AsyncGenerator<Buffer> {
    try {
      do yield* ready.splice(0);
      while (left > 0 && !(await steps.next()).done);
    } finally {
      await steps.return(undefined);
    }
  }
  while (size === undefined) if ((await steps.next()).done) return undefined;
  return { size, data: data() };
}
