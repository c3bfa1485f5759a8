import type { Stats } from 'node:fs';
import {
  closeSync,
  constants,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readSync,
  renameSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import { RequestError } from '../../../errors.ts';
import { ALIGNMENT, Field, type IoSettings, type Mailbox, monotonicOffset, State } from './mailbox.ts';
import { type Folder, linkError, unfinishedName } from './paths.ts';

const { O_RDONLY, O_WRONLY, O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK, O_NOCTTY, O_DIRECT } = constants;
const CLOCK_OFFSET = monotonicOffset();

export function requireFile(stats: Stats): Stats {
  if (stats.isFile()) return stats;
  throw stats.isSymbolicLink() ? linkError() : new RequestError('not_a_file', 'it is not a regular file');
}

/** Reads and writes whole files and ranges, in calls of the block size. It blocks its thread. */
export class Transfers {
  private readonly flags: number;
  private readonly alignment: number;

  constructor(
    private readonly mailbox: Mailbox,
    private readonly settings: IoSettings,
  ) {
    this.flags = O_NOFOLLOW | (settings.isDirect ? O_DIRECT : 0);
    this.alignment = settings.isDirect ? ALIGNMENT : 1;
  }

  readonly read = (path: string): void => {
    // Opening a named pipe would otherwise wait for a writer.
    const file = openSync(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | this.flags);
    try {
      this.readFrom(file);
    } finally {
      closeSync(file);
    }
  };

  /** The file gets its name only once it is whole, so no reader can find a part of it. */
  readonly write = (path: string, parent: Folder): void => {
    const id = (2 ** 32 + Math.floor(Math.random() * 2 ** 32)).toString(16).slice(1);
    const draft = unfinishedName(path, id);
    const file = openSync(draft, O_WRONLY | O_CREAT | O_EXCL | this.flags, 0o666);
    try {
      try {
        this.writeTo(file);
      } finally {
        // On NFS, this is where a full disk shows.
        closeSync(file);
      }
      this.mailbox.advance();
      renameSync(draft, path);
    } catch (error) {
      try {
        unlinkSync(draft);
      } catch {
        // The clean-up looks for unfinished files, and the first failure says more.
      }
      throw error;
    }
    if (this.settings.syncs) parent.sync();
    this.noteFirstByte();
  };

  private readFrom(file: number): void {
    const { mailbox, alignment } = this;
    const { fields, data } = mailbox;
    const { size, mtimeMs } = requireFile(fstatSync(file));
    const [offset, length] = [mailbox.get(Field.offset), mailbox.get(Field.length)];
    const end = length < 0 ? size : Math.min(size, offset + length);
    const wantsData = mailbox.get(Field.wantsData) === 1;
    fields[Field.size] = size;
    fields[Field.modifiedAt] = mtimeMs;
    fields[Field.count] = Math.max(0, end - offset);
    fields[Field.start] = fields[Field.end] = 0;
    if (offset >= end) this.noteFirstByte();
    const first = offset >= end ? end : offset - (offset % alignment);
    for (let position = first, filled = 0; position < end; ) {
      const wanted = Math.min(this.settings.blockSize, data.length - filled, this.roundUp(end - position));
      const got = readSync(file, data, filled, wanted, position);
      if (position === first) this.noteFirstByte();
      if (got === 0) throw new RequestError('cut_body', `the file shrank to ${position} bytes during the read`);
      mailbox.advance();
      (fields[Field.readSoFar] as number) += got;
      position += got;
      if (!wantsData) continue;
      filled += got;
      if (filled < data.length && position < end) continue;
      fields[Field.start] = Math.max(0, offset - (position - filled));
      fields[Field.end] = filled - Math.max(0, position - end);
      filled = 0;
      if (position < end) mailbox.reply(State.more);
    }
  }

  private writeTo(file: number): void {
    const { mailbox } = this;
    const size = mailbox.get(Field.length);
    for (let position = 0; position < size; ) {
      if (position > 0) mailbox.reply(State.more);
      const filled = mailbox.get(Field.end);
      // O_DIRECT takes whole sectors, so the last is padded here, and the file cut to its size below.
      for (let at = 0, padded = this.roundUp(filled); at < padded; ) {
        mailbox.advance();
        at += writeSync(file, mailbox.data, at, Math.min(this.settings.blockSize, padded - at), position + at);
      }
      position += filled;
    }
    if (this.roundUp(size) > size) ftruncateSync(file, size);
    if (this.settings.syncs) fsyncSync(file);
  }

  private roundUp(bytes: number): number {
    return Math.ceil(bytes / this.alignment) * this.alignment;
  }

  private noteFirstByte(): void {
    this.mailbox.fields[Field.firstByteAt] = performance.now() + CLOCK_OFFSET;
  }
}
