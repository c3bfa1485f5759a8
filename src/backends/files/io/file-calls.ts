import { constants } from 'node:fs';
import { codeOf, messageOf, RequestError } from '../../../errors.ts';
import { ALIGNMENT, Call, Field, type IoSettings, type Mailbox, monotonicOffset } from './mailbox.ts';
import { isLink, linkError, parentOf, syncFolder, unfinishedName } from './paths.ts';
import type { FileFacts, Steps, Syscalls } from './syscalls.ts';

const { O_RDONLY, O_WRONLY, O_CREAT, O_EXCL, O_NOFOLLOW, O_NOCTTY, O_DIRECT, S_IFMT, S_IFREG } = constants;
const CLOCK_OFFSET = monotonicOffset();

const KINDS: Readonly<Record<string, string>> = {
  ENOENT: 'not_found',
  ENOTDIR: 'not_found',
  ENOSPC: 'no_space',
  EDQUOT: 'quota',
  EFBIG: 'quota',
  EACCES: 'denied',
  EPERM: 'denied',
  EROFS: 'read_only',
  EISDIR: 'not_a_file',
  ENXIO: 'not_a_file',
  ENAMETOOLONG: 'bad_name',
  EMFILE: 'too_many_open_files',
  ENFILE: 'too_many_open_files',
};
/** Node has no name for Linux's EDQUOT. */
const QUOTA_ERRNO = -122;

/** The calls on one file, each from its open to its close, as the mailbox asks. */
export class FileCalls {
  private readonly flags: number;
  private readonly alignment: number;

  constructor(
    private readonly sys: Syscalls,
    private readonly mailbox: Mailbox,
    private readonly settings: IoSettings,
  ) {
    this.flags = O_NOFOLLOW | (settings.isDirect ? O_DIRECT : 0);
    this.alignment = settings.isDirect ? ALIGNMENT : 1;
  }

  *perform(): Steps {
    const { sys, mailbox } = this;
    const [call, name] = [mailbox.get(Field.call), mailbox.text];
    const root = sys.roots[mailbox.get(Field.folder)] as number;
    const making = call !== Call.write ? 'never' : this.settings.syncs ? 'durably' : 'lazily';
    const folder = yield* parentOf(sys, root, name, making);
    const leaf = name.slice(name.lastIndexOf('/') + 1);
    try {
      if (call === Call.read) yield* this.read(folder, leaf);
      else if (call === Call.write) yield* this.write(folder, leaf);
      else if (call !== Call.stat) yield sys.unlink(folder, leaf, call === Call.removeFolder);
      else {
        yield sys.stat(folder, leaf);
        mailbox.fields[Field.size] = requireFile(sys.facts).size;
      }
    } finally {
      if (folder !== root) yield sys.close(folder);
    }
  }

  /** Puts a call's failure into the mailbox. Node's message ends in a path through /proc, which is left out. */
  noteFailure(error: unknown): void {
    const { errno, syscall } = error as NodeJS.ErrnoException;
    const code = errno === QUOTA_ERRNO ? 'EDQUOT' : (codeOf(error) ?? '');
    const known = code === 'ELOOP' ? linkError() : error;
    const reason = code === 'EDQUOT' ? 'disk quota exceeded' : messageOf(error).replace(/^\w+: ([^,]*),.*/s, '$1');
    const kind = code === 'EINVAL' && this.settings.isDirect ? 'no_direct' : (KINDS[code] ?? 'io_error');
    this.mailbox.text =
      known instanceof RequestError
        ? `${known.kind} ${known.message}`
        : `${kind} ${syscall ? `${syscall}: ${reason} (${code})` : reason}`;
  }

  private *read(folder: number, leaf: string): Steps {
    const { sys, mailbox } = this;
    const { fields, data } = mailbox;
    const file = yield sys.open(folder, leaf, O_RDONLY | O_NOCTTY | sys.readFlags | this.flags);
    try {
      yield sys.stat(file, '');
      const { size, mtimeMs } = requireFile(sys.facts);
      const [offset, length] = [mailbox.get(Field.offset), mailbox.get(Field.length)];
      const end = length < 0 ? size : Math.min(size, offset + length);
      const wantsData = mailbox.get(Field.wantsData) === 1;
      fields[Field.size] = size;
      fields[Field.modifiedAt] = mtimeMs;
      fields[Field.count] = Math.max(0, end - offset);
      fields[Field.start] = fields[Field.end] = 0;
      if (offset >= end) this.noteFirstByte();
      const first = offset >= end ? end : offset - (offset % this.alignment);
      for (let position = first, filled = 0; position < end; ) {
        mailbox.advance();
        const wanted = Math.min(this.settings.blockSize, data.length - filled, this.roundUp(end - position));
        const got = yield sys.read(file, filled, wanted, position);
        if (position === first) this.noteFirstByte();
        if (got === 0) throw new RequestError('cut_body', `the file shrank to ${position} bytes during the read`);
        position += got;
        if (!wantsData) continue;
        filled += got;
        if (filled < data.length && position < end) continue;
        fields[Field.start] = Math.max(0, offset - (position - filled));
        fields[Field.end] = filled - Math.max(0, position - end);
        filled = 0;
        if (position < end) yield sys.handOver();
      }
    } finally {
      yield sys.close(file);
    }
  }

  /** The file gets its name only once it is whole, so no reader can find a part of it. */
  private *write(folder: number, leaf: string): Steps {
    const { sys } = this;
    const draft = unfinishedName(leaf, (2 ** 32 + Math.floor(Math.random() * 2 ** 32)).toString(16).slice(1));
    const file = yield sys.open(folder, draft, O_WRONLY | O_CREAT | O_EXCL | this.flags);
    try {
      try {
        yield* this.writeTo(file);
      } finally {
        // On NFS, this is where a full disk shows.
        yield sys.close(file);
      }
      this.mailbox.advance();
      yield sys.rename(folder, draft, leaf);
    } catch (error) {
      try {
        yield sys.unlink(folder, draft, false);
      } catch {
        // The clean-up looks for unfinished files, and the first failure says more.
      }
      throw error;
    }
    if (this.settings.syncs) yield* syncFolder(sys, folder);
    this.noteFirstByte();
  }

  private *writeTo(file: number): Steps {
    const { sys, mailbox } = this;
    const size = mailbox.get(Field.length);
    for (let position = 0; position < size; ) {
      if (position > 0) yield sys.handOver();
      const filled = mailbox.get(Field.end);
      // O_DIRECT takes whole sectors, so the last is padded here, and the file cut to its size below.
      for (let at = 0, padded = this.roundUp(filled); at < padded; ) {
        mailbox.advance();
        at += yield sys.write(file, at, Math.min(this.settings.blockSize, padded - at), position + at);
      }
      position += filled;
    }
    if (this.roundUp(size) > size) yield sys.truncate(file, size);
    if (this.settings.syncs) yield sys.sync(file);
  }

  private roundUp(bytes: number): number {
    return Math.ceil(bytes / this.alignment) * this.alignment;
  }

  private noteFirstByte(): void {
    this.mailbox.fields[Field.firstByteAt] = performance.now() + CLOCK_OFFSET;
  }
}

function requireFile(facts: FileFacts): FileFacts {
  if ((facts.mode & S_IFMT) === S_IFREG) return facts;
  throw isLink(facts.mode) ? linkError() : new RequestError('not_a_file', 'it is not a regular file');
}
