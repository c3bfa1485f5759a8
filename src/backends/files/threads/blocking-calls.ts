import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  lstatSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  rmdirSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import type { FileFacts, Steps, Syscalls } from '../io/syscalls.ts';

const HAS_PROC = existsSync('/proc/self/fd');

/** System calls by Node's own synchronous functions. */
export class BlockingCalls implements Syscalls {
  /** Below 0, so that none is taken for a descriptor. */
  readonly roots: readonly number[];
  /** Opening a named pipe would otherwise wait for a writer. */
  readonly readFlags = constants.O_NONBLOCK;
  facts: FileFacts = { mode: 0, size: 0, mtimeMs: 0 };
  private readonly paths = new Map<number, string>();

  constructor(
    folders: readonly string[],
    private readonly data: Buffer,
    readonly handOver: () => number,
  ) {
    this.roots = folders.map((_, index) => -1 - index);
    for (const [index, path] of folders.entries()) this.paths.set(-1 - index, path);
  }

  /** Node has no call that starts from a descriptor, but on Linux a path can. */
  pathOf(folder: number, leaf: string): string {
    return `${this.paths.get(folder) ?? `/proc/self/fd/${folder}`}/${leaf}`;
  }

  open(folder: number, leaf: string, flags: number): number {
    const path = this.pathOf(folder, leaf);
    const descriptor = openSync(path, flags, 0o666);
    if (!HAS_PROC) this.paths.set(descriptor, path);
    return descriptor;
  }

  close(file: number): number {
    closeSync(file);
    return 0;
  }

  stat(folder: number, leaf: string): number {
    this.facts = leaf === '' ? fstatSync(folder) : lstatSync(this.pathOf(folder, leaf));
    return 0;
  }

  read(file: number, at: number, length: number, position: number): number {
    return readSync(file, this.data, at, length, position);
  }

  write(file: number, at: number, length: number, position: number): number {
    return writeSync(file, this.data, at, length, position);
  }

  truncate(file: number, size: number): number {
    ftruncateSync(file, size);
    return 0;
  }

  sync(file: number): number {
    fsyncSync(file);
    return 0;
  }

  rename(folder: number, from: string, to: string): number {
    renameSync(this.pathOf(folder, from), this.pathOf(folder, to));
    return 0;
  }

  unlink(folder: number, leaf: string, isFolder: boolean): number {
    (isFolder ? rmdirSync : unlinkSync)(this.pathOf(folder, leaf));
    return 0;
  }

  mkdir(folder: number, leaf: string): number {
    mkdirSync(this.pathOf(folder, leaf));
    return 0;
  }
}

/** For steps whose calls block, and so have their results at once. */
export function finish<Result>(steps: Steps<Result>): Result {
  let step = steps.next();
  while (!step.done) step = steps.next(step.value);
  return step.value;
}
