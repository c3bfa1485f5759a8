import { constants, createWriteStream, fstatSync, mkdirSync, openSync, type Stats } from 'node:fs';
import { access, mkdtemp, rmdir, stat } from 'node:fs/promises';
import { Socket } from 'node:net';
import { dirname, join, resolve, sep } from 'node:path';
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { getSystemErrorMap } from 'node:util';
import type { RunResult, RunStart, Sink } from '../../engine/sink.ts';
import { codeOf, LoaderError, messageOf } from '../../errors.ts';
import { loadZstd, REQUEST_LOG_HEADER } from '../../metrics/request-log.ts';
import type { Snapshot } from '../../metrics/snapshot.ts';
import type { Plan } from '../../plan/plan.ts';
import { printable } from '../../text/format.ts';
import { SafeWriter } from '../safe-writer.ts';

const TIMEOUT_MS = 30_000;

/** Finds out whether the file could be written, and leaves everything as it was. */
export async function checkResultFile(path: string, { files, dryRun }: Plan): Promise<void> {
  try {
    const existing = await statIfThere(path);
    if (existing?.isDirectory() || path.endsWith(sep)) throw new Error('it is a folder');
    if (existing) {
      const list = files.nameList === null ? null : await stat(files.nameList).catch((): null => null);
      if (list?.isFile() && list.dev === existing.dev && list.ino === existing.ino)
        throw new Error('it is the -filelist');
      return await access(path, constants.W_OK);
    }
    let folder = dirname(resolve(path));
    while (!(await statIfThere(folder)) && folder !== dirname(folder)) folder = dirname(folder);
    await access(folder, constants.W_OK | constants.X_OK);
    // Permissions do not tell all: they let root write to /proc, and know nothing of quotas.
    if (!dryRun) await rmdir(await mkdtemp(join(folder, '.loader-')));
  } catch (error) {
    throw unwritable(path, error);
  }
}

/** Sends a sink's text to a file, which is left alone until the load starts. */
export function resultFileSink(
  path: string,
  format: (write: (text: string | Uint8Array) => void) => Sink,
  warn: (text: string) => void,
): Sink {
  let file: { readonly stream: Writable; readonly writer: SafeWriter } | undefined;
  let failure: unknown;
  const sink = format((text: string | Uint8Array): void => file?.writer.write(text));
  const fail = (error: unknown): void => {
    failure = error;
    warn(`${cannotWrite(path, error)}. The load goes on.`);
  };
  return {
    start(start: RunStart): void | Promise<void> {
      try {
        const stream = create(path);
        file = { stream, writer: new SafeWriter(stream, fail) };
      } catch (error) {
        throw unwritable(path, error);
      }
      return sink.start?.(start);
    },
    tick: (tick: Snapshot, total: Snapshot): void => sink.tick?.(tick, total),
    requests: (frames: Uint8Array): void => sink.requests?.(frames),
    interval: (interval: Snapshot, total: Snapshot): void => sink.interval?.(interval, total),
    async finish(result: RunResult): Promise<void> {
      await sink.finish?.(result);
      if (file) {
        if (!(await file.writer.settled(TIMEOUT_MS))) failure ??= new Error('it has stopped taking data');
        // A network file system may report a full disk only when the file is closed.
        if (!failure) failure = await finished(file.stream.end()).catch((error: unknown): unknown => error);
        file.stream.destroy();
      }
      if (failure) throw new LoaderError(cannotWrite(path, failure), 'The file is incomplete. The totals are above.');
    },
  };
}

function create(path: string): Writable {
  mkdirSync(dirname(path), { recursive: true });
  // Without O_NONBLOCK, a named pipe that nobody reads would hold the run up for ever.
  const fd = openSync(path, constants.O_WRONLY | constants.O_CREAT | constants.O_TRUNC | constants.O_NONBLOCK);
  return fstatSync(fd).isFIFO() ? new Socket({ fd, readable: false }).unref() : createWriteStream(path, { fd });
}

async function statIfThere(path: string): Promise<Stats | null> {
  try {
    return await stat(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return null;
    throw error;
  }
}

function unwritable(path: string, error: unknown): LoaderError {
  return new LoaderError(cannotWrite(path, error), 'Name another file, in a folder that you may write to.');
}

function cannotWrite(path: string, error: unknown): string {
  const code = codeOf(error);
  const known = [...getSystemErrorMap().values()].find(([name]): boolean => name === code)?.[1];
  const reason = code === 'ENXIO' ? 'nothing is reading it' : (known ?? messageOf(error));
  return printable(`cannot write the results to ${path}: ${reason}`);
}

/** The threads compress their own rows, so this only adds the header. */
export function oplogSink(write: (bytes: Uint8Array) => void): Sink {
  return {
    start: async (): Promise<void> => write((await loadZstd())(REQUEST_LOG_HEADER)),
    requests: write,
  };
}
