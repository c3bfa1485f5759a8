import { type Dir, lstatSync, opendirSync } from 'node:fs';
import { codeOf, RequestError } from '../../../errors.ts';
import { Field, LONGEST_TEXT, type Mailbox } from '../io/mailbox.ts';
import { enter, isPlainName, parentOf, UNFINISHED } from '../io/paths.ts';
import { type BlockingCalls, finish } from './blocking-calls.ts';

const ENTRIES_AT_ONCE = 1024;
/** A name, and the two numbers after it. */
const LONGEST_ENTRY = LONGEST_TEXT / 2 + 64;

interface Entry {
  readonly name: string;
  readonly path: string;
}

/** Lists the regular files under a prefix, a page at a time. It follows no link, and holds one batch for each depth. */
export class Walk {
  private entries: Generator<Entry, void> | undefined;
  private next: Entry | undefined;
  private skipped = 0;

  constructor(
    private readonly sys: BlockingCalls,
    private readonly mailbox: Mailbox,
  ) {}

  /** With `wantsData`, the buffer gets each file's name, size and time, each ended by a NUL; unfinished files too. */
  page(root: number, prefix: string): void {
    const { mailbox } = this;
    const { fields, data } = mailbox;
    const wantsData = mailbox.get(Field.wantsData) === 1;
    if (mailbox.get(Field.continues) === 0) {
      this.entries?.return();
      this.entries = this.under(root, prefix);
      this.skipped = 0;
      this.step();
    }
    let [count, end] = [0, 0];
    for (const most = mailbox.get(Field.length); this.next && count < most && end + LONGEST_ENTRY < data.length; ) {
      const { name, path } = this.next;
      const stats = wantsData ? lstatSync(path, { throwIfNoEntry: false }) : undefined;
      if (stats) end += data.write(`${name}\0${stats.size}\0${stats.mtimeMs}\0`, end);
      // Node cannot ask for a name that is not UTF-8.
      else if (wantsData && name.includes('\ufffd')) this.skipped++;
      if (wantsData ? stats : !UNFINISHED.test(name)) count++;
      this.step();
    }
    fields[Field.count] = count;
    fields[Field.end] = end;
    fields[Field.hasMore] = this.next ? 1 : 0;
    fields[Field.skipped] = this.skipped;
  }

  private step(): void {
    this.next = undefined;
    this.mailbox.advance();
    this.next = this.entries?.next().value ?? undefined;
  }

  private *under(root: number, prefix: string): Generator<Entry, void> {
    const path = prefix.slice(0, prefix.lastIndexOf('/') + 1);
    const folder = unlessGone(() => finish(parentOf(this.sys, root, `${path}x`, 'never')));
    if (folder !== undefined) yield* this.inside(folder, path, prefix.slice(path.length));
  }

  /** It closes the folder, unless that is the root. */
  private *inside(folder: number, path: string, start: string): Generator<Entry, void> {
    let directory: Dir | undefined;
    try {
      directory = path === '' ? this.open(folder) : unlessGone(() => this.open(folder));
      for (let entry = directory?.readSync(); entry; entry = directory?.readSync()) {
        const [leaf, name] = [entry.name, path + entry.name];
        this.mailbox.advance();
        if (!leaf.startsWith(start)) continue;
        if (!isPlainName(name)) this.skipped++;
        else if (entry.isFile()) yield { name, path: this.sys.pathOf(folder, leaf) };
        else if (entry.isDirectory()) yield* this.beneath(folder, leaf, `${name}/`);
        else this.skipped++;
      }
    } finally {
      directory?.closeSync();
      if (path !== '') this.sys.close(folder);
    }
  }

  /** A folder that may not be read, such as lost+found, is left out. */
  private *beneath(outer: number, leaf: string, path: string): Generator<Entry, void> {
    try {
      const folder = unlessGone(() => finish(enter(this.sys, outer, leaf, 'never')));
      if (folder !== undefined) yield* this.inside(folder, path, '');
    } catch (error) {
      if (codeOf(error) !== 'EACCES' && !(error instanceof RequestError)) throw error;
      this.skipped++;
    }
  }

  private open(folder: number): Dir {
    return opendirSync(this.sys.pathOf(folder, ''), { bufferSize: ENTRIES_AT_ONCE });
  }
}

function unlessGone<Result>(open: () => Result): Result | undefined {
  try {
    return open();
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}
