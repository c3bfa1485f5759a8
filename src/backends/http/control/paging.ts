import { LoaderError } from '../../../errors.ts';
import { formatCount } from '../../../text/format.ts';
import type { ListedObject, StoredItem } from '../../admin.ts';
import { identityOf, NameSet } from '../../name-set.ts';
import type { Reply } from './call.ts';

/** A store that is skipping deleted objects may send many empty pages in a row, but not this many. */
const MAX_IDLE_PAGES = 10_000;

export const LISTING_HINT = "This is a fault in the store's paging. To go without a listing, use -filelist.";

export interface Page<Entry> {
  readonly entries: readonly Entry[];
  /** Absent on the last page. `token` is the store's name for the position. */
  readonly next?: { readonly token: string; fetch(): Promise<Page<Entry>> } | undefined;
}

/** Follows a listing to its end, and yields each entry under `prefix` once. */
export async function* walkPages<Entry extends StoredItem>(
  bucket: string,
  prefix: string,
  fetchFirst: () => Promise<Page<Entry>>,
): AsyncIterable<readonly Entry[]> {
  const seen = new NameSet();
  const tokens = new Set<string>();
  let idlePages = 0;
  for (let page = await fetchFirst(); ; page = await page.next.fetch()) {
    const fresh = page.entries.filter((entry) => seen.add(identityOf(entry)));
    // Clean-up deletes what is listed, so a store that ignores the prefix must not widen it.
    yield fresh.filter(({ name }) => name.startsWith(prefix));
    if (!page.next) return;
    if (tokens.has(page.next.token)) {
      throw new LoaderError(`the listing of ${bucket} goes in circles: a continuation token came twice`, LISTING_HINT);
    }
    tokens.add(page.next.token);
    idlePages = fresh.length > 0 ? 0 : idlePages + 1;
    if (idlePages >= MAX_IDLE_PAGES) {
      const pages = formatCount(idlePages);
      throw new LoaderError(`the listing of ${bucket} does not end: ${pages} pages brought nothing new`, LISTING_HINT);
    }
  }
}

/** Leaves out the empty objects that tools make to stand for folders. */
export async function* withoutFolders(
  pages: AsyncIterable<readonly ListedObject[]>,
): AsyncIterable<readonly ListedObject[]> {
  for await (const page of pages) yield page.filter(({ name, size }) => !(size === 0 && name.endsWith('/')));
}

/** Reads times that a reply gives by the store's clock, which may be far from this machine's. Good to a second. */
export function localTimes(reply: Pick<Reply, 'header'>): (time: unknown) => { timeMs?: number } {
  const offset = Date.now() - Date.parse(reply.header('date') ?? '') || 0;
  return (time) => {
    const timeMs = Date.parse(String(time)) + offset;
    return Number.isNaN(timeMs) ? {} : { timeMs };
  };
}

/** Checks one entry of a page. An absent size is 0. */
export function listedObject(name: unknown, size: unknown): ListedObject | undefined {
  const bytes = typeof size === 'string' ? Number(size) : (size ?? 0);
  if (typeof name !== 'string' || name === '' || typeof bytes !== 'number') return undefined;
  return Number.isSafeInteger(bytes) && bytes >= 0 ? { name, size: bytes } : undefined;
}
