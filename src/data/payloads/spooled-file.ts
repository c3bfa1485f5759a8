import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { LoaderError, messageOf } from '../../errors.ts';
import { makeFolder } from '../../input/write-file.ts';
import type { Body, BodyReader } from './body.ts';

const WRITE_SIZE = 256 * 1024;

/** A payload in a temporary file. The file loses its name at once, so no end of the process can leave it behind. */
export class SpooledFile {
  private constructor(private readonly handle: FileHandle) {}

  static async create(folder: string): Promise<SpooledFile> {
    const path = join(folder, `loader-${randomUUID()}`);
    const handle = await open(path, 'wx+', 0o600);
    await unlink(path);
    return new SpooledFile(handle);
  }

  /** Stops early once `isCutOff` says so. */
  async write(body: Body, isCutOff: () => boolean): Promise<void> {
    const buffer = Buffer.allocUnsafe(Math.min(WRITE_SIZE, body.length));
    const reader = body.open();
    for (let left = body.length; left > 0 && !isCutOff(); ) {
      const length = await reader.read(buffer);
      await this.handle.appendFile(buffer.subarray(0, length));
      left -= length;
    }
  }

  body(start: number, length: number): Body {
    const open = (): BodyReader => {
      let position = start;
      return {
        read: async (into: Buffer): Promise<number> => {
          const { bytesRead } = await this.handle.read(
            into,
            0,
            Math.min(into.length, start + length - position),
            position,
          );
          position += bytesRead;
          return bytesRead;
        },
      };
    };
    return { length, open };
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}

export async function requireTmpDir(folder: string): Promise<void> {
  try {
    await makeFolder(folder);
    await (await SpooledFile.create(folder)).close();
  } catch (error) {
    throw new LoaderError(`cannot write temporary files: ${messageOf(error)}`, 'Give another -tmpdir.');
  }
}
