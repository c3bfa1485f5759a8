import type { ListedObject } from '../backend.ts';
import { listedObject } from '../paging.ts';
import { isRecord } from '../record.ts';
import { parseJson } from './json.ts';

/** Any of these marks a misplaced object or a copy, which a GET would not be served from. */
const STATUS_BITS = 0b11111;
const FOLDER_BIT = 256;

export interface AisPage {
  readonly objects: readonly ListedObject[];
  readonly uuid: string;
  /** Empty on the last page. */
  readonly token: string;
}

/** Gives nothing for a body that is not a whole page. */
export function parseAisPage(body: string): AisPage | undefined {
  const page = parseJson(body);
  if (!isRecord(page) || !('entries' in page || 'continuation_token' in page)) return undefined;
  const [entries, uuid, token] = [page.entries ?? [], page.uuid ?? '', page.continuation_token ?? ''];
  if (!Array.isArray(entries) || typeof uuid !== 'string' || typeof token !== 'string') return undefined;
  const objects: ListedObject[] = [];
  for (const entry of entries) {
    if (!isRecord(entry)) return undefined;
    const object = listedObject(entry.name, entry.size);
    if (!object) return undefined;
    if ((Number(entry.flags ?? 0) & (STATUS_BITS | FOLDER_BIT)) === 0) objects.push(object);
  }
  return { objects, uuid, token };
}
