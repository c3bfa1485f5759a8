import { XMLParser } from 'fast-xml-parser';
import { type Fields, isRecord } from '../../../input/json.ts';
import { unescapeXml } from '../xml-text.ts';

const ignore = (): void => {};

const parser = new XMLParser({
  // Keys such as `007` and ` a ` are text, to the letter.
  parseTagValue: false,
  trimValues: false,
  removeNSPrefix: true,
  // The stock decoder caps the entities in a document. This one needs no cap, as it expands none that a DTD defines.
  entityDecoder: {
    decode: unescapeXml,
    setExternalEntities: ignore,
    addInputEntities: ignore,
    reset: ignore,
    setXmlVersion: ignore,
  },
});

/** The children of the root element. Gives nothing unless the document is whole and its root has one of these names. */
export function parseDocument(body: string, ...rootNames: readonly string[]): Fields | undefined {
  // XML reads a bare CR as LF, which would make it another key.
  const xml = body.trim().replace(/<Key>[^<\r]*\r[^<]*/g, (key) => key.replaceAll('\r', '&#13;'));
  try {
    const document: Fields = parser.parse(xml, true);
    const root = rootNames.map((name) => document[name]).find((element) => element !== undefined);
    if (typeof root === 'string') return root.trim() === '' ? {} : undefined;
    return isRecord(root) ? root : undefined;
  } catch {
    return undefined;
  }
}

/** The occurrences of an element that may repeat. */
export function repeated(element: unknown): readonly unknown[] {
  return element === undefined ? [] : [element].flat();
}

export function textOf(element: unknown): string {
  return typeof element === 'string' ? element : '';
}
