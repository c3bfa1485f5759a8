import { type Fields, isRecord } from '../../../input/json.ts';
import type { ListedObject } from '../../admin.ts';
import { listedObject, type localTimes } from '../../http/control/paging.ts';
import { parseDocument, repeated, textOf } from './xml-document.ts';

/** The query parameters that choose a version of ListObjects and a place in the listing. */
export type Position = Readonly<Record<string, string>>;

export const V2_START: Position = { 'list-type': '2' };
export const V1_START: Position = {};

export interface S3Page {
  readonly objects: readonly ListedObject[];
  readonly truncated: boolean;
  /** Absent if the page gives nothing to go on from. */
  readonly next: Position | undefined;
}

/** Gives nothing for a body that is not a whole page. */
export function parseS3Page(body: string, timeOf?: ReturnType<typeof localTimes>): S3Page | undefined {
  const page = parseDocument(body, 'ListBucketResult', 'ListObjectsV2Output', 'ListObjectsV2Result');
  if (!page) return undefined;
  const decode = keyDecoder(page);
  const objects: ListedObject[] = [];
  for (const entry of repeated(page.Contents)) {
    const object = isRecord(entry) ? listedObject(decode(entry.Key), entry.Size) : undefined;
    if (!object) return undefined;
    objects.push(timeOf ? { ...object, ...timeOf((entry as Fields).LastModified) } : object);
  }
  const flag = textOf(page.IsTruncated).trim().toLowerCase();
  if (!['true', 'false', ''].includes(flag)) return undefined;
  const truncated = flag ? flag === 'true' : Boolean(page.NextContinuationToken || page.NextMarker);
  // Stores disagree on whether NextMarker is escaped, and the last key serves as well.
  return { objects, truncated, next: positionAfter(page, objects.at(-1)?.name ?? decode(page.NextMarker)) };
}

export function keyDecoder(page: Fields): (element: unknown) => string {
  return textOf(page.EncodingType).trim() === 'url' ? decodeKey : textOf;
}

function positionAfter(page: Fields, lastKey: string): Position | undefined {
  const token = textOf(page.NextContinuationToken);
  if (token) return { ...V2_START, 'continuation-token': token };
  if (!lastKey) return undefined;
  if ('KeyCount' in page) return { ...V2_START, 'start-after': lastKey };
  if ('Marker' in page || 'NextMarker' in page) return { ...V1_START, marker: lastKey };
  // Nothing shows which version this store speaks.
  return { ...V2_START, 'start-after': lastKey, marker: lastKey };
}

/** AWS escapes as a form does, with `+` for a space. A broken escape gives the empty key, which no page may hold. */
function decodeKey(element: unknown): string {
  try {
    return decodeURIComponent(textOf(element).replaceAll('+', ' '));
  } catch {
    return '';
  }
}
