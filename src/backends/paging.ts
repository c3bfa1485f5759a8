import { LoaderError } from '../errors.ts';
import { formatCount } from '../text/format.ts';
import type { ListedObject } from './backend.ts';
import { SeenNames } from './seen-names.ts';

/** A store that wades through deleted objects sends long runs of empty pages, but not endless ones. */
const MAX_IDLE_PAGES = 10_000;

export const LISTING_HINT = "This is a fault in the store's paging. To go without a listing, use -filelist.";

export interface Page {
  readonly objects: readonly ListedObject[];
  /** Absent on the last page. `token` is the store's name for the position. */
  readonly next?: { readonly token: string; fetch(): Promise<Page> } | undefined;
}

/** Follows a listing to its end, and yields each object under `prefix` once. */
export async function* walkPages(
  bucket: string,
  prefix: string,
  fetchFirst: () => Promise<Page>,
): AsyncIterable<readonly ListedObject[]> {
  const seen = new SeenNames();
  const tokens = new Set<string>();
  let idlePages = 0;
  for (let page = await fetchFirst(); ; page = await page.next.fetch()) {
    const fresh = page.objects.filter(({ name }) => seen.add(name));
    // Clean-up deletes what is listed, so a store that ignores the prefix must not widen it.
    yield fresh.filter(({ name, size }) => name.startsWith(prefix) && !(size === 0 && name.endsWith('/')));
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

/** Checks one entry of a page. An absent size is 0. */
export function listedObject(name: unknown, size: unknown): ListedObject | undefined {
  const bytes = typeof size === 'string' ? Number(size) : (size ?? 0);
  if (typeof name !== 'string' || name === '' || typeof bytes !== 'number') return undefined;
  return Number.isSafeInteger(bytes) && bytes >= 0 ? { name, size: bytes } : undefined;
}
