import { closeSync, constants, existsSync, fsyncSync, lstatSync, mkdirSync, openSync } from 'node:fs';
import { codeOf, RequestError } from '../../../errors.ts';

const { O_RDONLY, O_DIRECTORY, O_NOFOLLOW } = constants;
const HAS_PROC = existsSync('/proc/self/fd');
/** Linux's flag for a descriptor that only marks a place. It needs no right to read, and costs a server no request. */
const O_PATH = HAS_PROC ? 0o10000000 : O_RDONLY;
const LONGEST_NAME = 4095;
const ESCAPES = /(^|\/)\.{0,2}(\/|$)|\0/;

/** A file has this ending until it is whole, after its own name and an id. No listing of objects shows it. */
export const UNFINISHED = /\.([\da-f]{8})\.loader-part$/;

export function unfinishedName(name: string, id: string): string {
  return `${name}.${id}.loader-part`;
}

export function isPlainName(name: string): boolean {
  return !ESCAPES.test(name) && (name.length * 3 <= LONGEST_NAME || Buffer.byteLength(name) <= LONGEST_NAME);
}

/** A folder that was reached through no link. While it is open, `path` leads to it even if a link takes its name. */
export class Folder {
  private constructor(
    readonly path: string,
    private readonly descriptor?: number,
  ) {}

  /** The run's own folder, which is whatever the user's path leads to. */
  static root(path: string): Folder {
    return new Folder(path);
  }

  /** The folder that holds `name`. With `making`, missing folders are made, and with `durable` for good. */
  parentOf(name: string, making?: 'lazily' | 'durable'): Folder {
    if (!isPlainName(name)) throw new RequestError('bad_name', 'the name is no plain path inside the folder');
    let folder: Folder = this;
    for (let start = 0, end = name.indexOf('/'); end >= 0; start = end + 1, end = name.indexOf('/', start)) {
      const outer = folder;
      try {
        folder = outer.enter(name.slice(start, end), making);
      } finally {
        if (outer !== this) outer.close();
      }
    }
    return folder;
  }

  enter(leaf: string, making?: 'lazily' | 'durable'): Folder {
    const path = `${this.path}/${leaf}`;
    try {
      const descriptor = openSync(path, O_PATH | O_DIRECTORY | O_NOFOLLOW);
      return new Folder(HAS_PROC ? `/proc/self/fd/${descriptor}` : path, descriptor);
    } catch (error) {
      if (codeOf(error) === 'ENOTDIR' && lstatSync(path).isSymbolicLink()) throw linkError();
      if (codeOf(error) !== 'ENOENT' || making === undefined) throw error;
    }
    try {
      mkdirSync(path);
      if (making === 'durable') this.sync();
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    }
    return this.enter(leaf);
  }

  /** The path of a name whose parent this is. */
  at(name: string): string {
    return `${this.path}/${name.slice(name.lastIndexOf('/') + 1)}`;
  }

  /** Makes the names in it durable. Some file systems have no such call, as they need none. */
  sync(): void {
    const descriptor = openSync(this.path, O_RDONLY | O_DIRECTORY);
    try {
      fsyncSync(descriptor);
    } catch (error) {
      if (codeOf(error) !== 'EINVAL') throw error;
    } finally {
      closeSync(descriptor);
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }

  /** Gives `act` the path of `name`, whose last part it must not follow. */
  within<Result>(name: string, act: (path: string, parent: Folder) => Result, making?: 'lazily' | 'durable'): Result {
    const parent = this.parentOf(name, making);
    try {
      return act(parent.at(name), parent);
    } finally {
      parent.close();
    }
  }
}

export function linkError(): RequestError {
  return new RequestError('bad_name', 'the name leads through a symbolic link, which loader never follows');
}
