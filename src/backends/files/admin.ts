import { RequestError } from '../../errors.ts';
import { bucketUri } from '../../plan/bucket.ts';
import type { Plan } from '../../plan/plan.ts';
import { plural } from '../../text/format.ts';
import type { BucketAdmin, BucketTraits, ItemKind, ListedObject, ObjectStart, Removal, StoredItem } from '../admin.ts';
import { ALL_REMOVED, joinRemovals, UNKNOWN_TRAITS } from '../admin.ts';
import type { AdminModule } from '../backend.ts';
import { Call, Field, type Mailbox } from './io/mailbox.ts';
import { UNFINISHED, unfinishedName } from './io/paths.ts';
import { IoPool, type IoWorker } from './io/pool.ts';
import { ask, describe, explained, HUNG_HINT, withThread } from './threads/ask.ts';
import { ThreadEngine } from './threads/engine.ts';

const PAGE_SIZE = 10_000;
/** On a network mount each call is a round trip. */
const CALLS_AT_ONCE = 8;
/** Fewer names than this are not worth another thread. */
const NAMES_FOR_A_THREAD = 64;

export const FILE_ADMIN: AdminModule = {
  openAdmin: (plan, _, notify) => new FolderAdmin(plan, notify),
  openCredentials: async () => ({}),
};

type ListedFile = ListedObject & { readonly timeMs: number };

class FolderAdmin implements BucketAdmin {
  private readonly pool: IoPool;
  /** The sub-folders that the run may write to, and that were not there when it began. Only those go once empty. */
  private isNewFolder: ((folder: string) => boolean) | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly notify: ((text: string) => void) | undefined,
  ) {
    const settings = { folders: [plan.bucket.name], blockSize: 1024 ** 2, isDirect: false, syncs: false };
    this.pool = new IoPool(new ThreadEngine(settings), plan.target.timeoutMs);
  }

  /** A missing folder is a failure, since loader never makes one. */
  async exists(): Promise<boolean> {
    await this.traits();
    this.isNewFolder ??= await this.findNewFolders();
    return true;
  }

  async create(): Promise<boolean> {
    return false;
  }

  async traits(): Promise<BucketTraits> {
    const fileSystem = await describe(this.pool, 0, this.plan.bucket.name);
    return { ...UNKNOWN_TRAITS, versioned: false, erasureCoded: false, rangeChecksums: false, fileSystem };
  }

  async clusterState(): Promise<null> {
    return null;
  }

  async *list(prefix: string): AsyncIterable<readonly ListedObject[]> {
    const tell = (skipped: number): void =>
      this.notify?.(
        `Left out ${plural(skipped, 'name')} in ${bucketUri(this.plan.bucket)}: loader follows no symbolic link, and reads only regular files in folders that it may list.`,
      );
    for await (const page of this.walk(prefix, tell))
      yield page.flatMap(({ name, size }) => (UNFINISHED.test(name) ? [] : { name, size }));
  }

  async *items(kind: ItemKind, prefix: string): AsyncIterable<readonly StoredItem[]> {
    for await (const page of this.walk(prefix)) {
      yield page.flatMap(({ name, timeMs }): StoredItem[] => {
        const unfinished = UNFINISHED.exec(name);
        if (kind !== 'uploads') return unfinished ? [] : [{ name, timeMs }];
        return unfinished ? [{ name: name.slice(0, unfinished.index), upload: unfinished[1] as string, timeMs }] : [];
      });
    }
  }

  async *oldCopies(): AsyncIterable<readonly StoredItem[]> {}

  async objectStarts(items: readonly StoredItem[], length: number): Promise<ObjectStart[]> {
    const starts: ObjectStart[] = items.map(() => 'unreadable');
    await this.onEach(items, async ({ name }, thread, index) => {
      Object.assign(thread.mailbox.fields, { [Field.offset]: 0, [Field.length]: length, [Field.wantsData]: 1 });
      try {
        const mailbox = await ask(this.pool, thread, Call.read, 0, name);
        const bytes = mailbox.data.toString('base64', 0, mailbox.get(Field.end));
        starts[index] = { bytes, size: mailbox.get(Field.size), timeMs: mailbox.get(Field.modifiedAt) };
      } catch (error) {
        if (isKind(error, 'timeout')) throw error;
        if (isKind(error, 'not_found')) starts[index] = 'absent';
      }
    });
    return starts;
  }

  async remove(items: readonly StoredItem[], mustExist = false): Promise<Removal> {
    let removal = ALL_REMOVED;
    let tried = 0;
    const isHung = await this.onEach(items, async ({ name, upload }, thread) => {
      await ask(this.pool, thread, Call.remove, 0, upload ? unfinishedName(name, upload) : name).catch(
        (error: Error) => {
          if (isKind(error, 'timeout')) throw error;
          if (isKind(error, 'not_found') && !mustExist) return;
          removal = joinRemovals(removal, { failed: 1, hidden: 0, cause: { message: `${name}: ${error.message}` } });
        },
      );
      tried++;
    });
    const cause = { message: this.pool.timeoutError().message, hint: HUNG_HINT };
    if (isHung) return joinRemovals({ failed: items.length - tried, hidden: 0, cause }, removal);
    await this.removeEmptyFolders(items);
    return removal;
  }

  /** The folder is the user's. */
  async destroy(): Promise<void> {}

  close(): Promise<void> {
    return this.pool.close();
  }

  /** A folder that was there may have a quota or a layout of its own, so it stays even if it is empty. */
  private async findNewFolders(): Promise<(folder: string) => boolean> {
    const { naming, cleanup } = this.plan;
    const numbered = Array.from({ length: naming.subdirs }, (_, i) => naming.folder + i.toString(16).padStart(5, '0'));
    const missing = new Set<string>();
    await this.onEach([...foldersOf(naming.folder), ...numbered], (folder, thread) =>
      ask(this.pool, thread, Call.stat, 0, folder).catch((error: unknown) => {
        if (isKind(error, 'timeout')) throw error;
        if (isKind(error, 'not_found')) missing.add(folder);
      }),
    );
    const ownPrefix = naming.prefix === undefined ? undefined : naming.folder + naming.prefix;
    const everything = cleanup.scope === 'all' ? naming.folder : ownPrefix;
    return (folder) =>
      missing.has(folder) ||
      (everything !== undefined && `${folder}/`.startsWith(everything) && folder.length > naming.folder.length);
  }

  private async removeEmptyFolders(items: readonly StoredItem[]): Promise<void> {
    const folders = [...new Set(items.flatMap(({ name }) => foldersOf(name)))].filter((each) =>
      this.isNewFolder?.(each),
    );
    const deepestFirst = folders.sort((a, b) => b.length - a.length);
    await this.onEach(
      deepestFirst,
      (folder, thread) =>
        ask(this.pool, thread, Call.removeFolder, 0, folder).catch((error: unknown) => {
          if (isKind(error, 'timeout')) throw error;
        }),
      1,
    );
  }

  /** `act` may reject only with a timeout, which ends its thread's share. Resolves to whether any did. */
  private async onEach<Item>(
    items: readonly Item[],
    act: (item: Item, thread: IoWorker, index: number) => Promise<unknown>,
    most = CALLS_AT_ONCE,
  ): Promise<boolean> {
    const waiting = items.entries();
    const share = (): Promise<void> =>
      withThread(this.pool, async (thread) => {
        for (const [index, item] of waiting) await act(item, thread, index);
      });
    const length = Math.min(most, Math.ceil(items.length / NAMES_FOR_A_THREAD));
    return (await Promise.allSettled(Array.from({ length }, share))).some(({ status }) => status === 'rejected');
  }

  private async *walk(prefix: string, onSkipped?: (count: number) => void): AsyncIterable<ListedFile[]> {
    const { pool } = this;
    const thread = pool.acquire();
    try {
      if (thread === undefined) throw pool.timeoutError();
      const { mailbox } = thread;
      for (let continues = 0; continues === 0 || mailbox.get(Field.hasMore) === 1; continues = 1) {
        Object.assign(mailbox.fields, {
          [Field.length]: PAGE_SIZE,
          [Field.wantsData]: 1,
          [Field.continues]: continues,
        });
        yield filesIn(await ask(pool, thread, Call.list, 0, prefix));
      }
      if (mailbox.get(Field.skipped) > 0) onSkipped?.(mailbox.get(Field.skipped));
    } catch (error) {
      throw explained(`list ${bucketUri(this.plan.bucket)}/${prefix}`, error);
    } finally {
      if (thread) pool.release(thread);
    }
  }
}

function filesIn(mailbox: Mailbox): ListedFile[] {
  const fields = mailbox.data.toString('utf8', 0, mailbox.get(Field.end)).split('\0');
  return Array.from({ length: mailbox.get(Field.count) }, (_, i) => ({
    name: fields[3 * i] as string,
    size: Number(fields[3 * i + 1]),
    timeMs: Number(fields[3 * i + 2]),
  }));
}

/** `a` and `a/b`, for `a/b/c`. */
function foldersOf(name: string): string[] {
  return [...name.matchAll(/\//g)].map(({ index }) => name.slice(0, index));
}

function isKind(error: unknown, kind: string): boolean {
  return error instanceof RequestError && error.kind === kind;
}
