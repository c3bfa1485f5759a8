import type { StoredItem } from '../admin.ts';
import { fitsInPath } from '../ais/address.ts';
import { escapeXml } from './xml-text.ts';

export const MAX_KEYS_PER_DELETE = 1000;

/** XML 1.0 has no room for most control characters, and a parser that trims blanks would delete another key. */
export function fitsInXml(key: string): boolean {
  return key !== '' && !/[\p{Cc}\uFFFE\uFFFF]|^\s|\s$/u.test(key);
}

/** AIStore's redirect cuts a key short at its `?`, so a call of its own would delete another object. */
export function needsBatch(key: string, aisGateway: boolean): boolean {
  return aisGateway && (key.includes('?') || !fitsInPath(key));
}

/** A `quiet` reply lists only the failures. */
export function deleteRequest(items: readonly StoredItem[], quiet = true): string {
  const objects = items.map(({ name, version }) => {
    const id = version === undefined ? '' : `<VersionId>${escapeXml(version)}</VersionId>`;
    return `<Object><Key>${escapeXml(name)}</Key>${id}</Object>`;
  });
  return `<Delete xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><Quiet>${quiet}</Quiet>${objects.join('')}</Delete>`;
}
