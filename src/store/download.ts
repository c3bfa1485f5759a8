import type { OutgoingHttpHeaders } from 'node:http';
import { ApiError } from './api-error.ts';
import type { Exchange } from './exchange.ts';
import type { StoredObject } from './objects/content.ts';
import { holding } from './objects/content.ts';

/** Marks a reply that has zeros in place of bytes that were not kept. */
export const SIZE_ONLY_HEADER = { 'Loader-Size-Only': 'true' } as const;

/** The start and the end (exclusive) of one range, cut short at the object's size. */
function parseRange(header: string, size: number): [number, number] {
  const [, first = '', last = ''] = /^bytes=(\d*)-(\d*)$/.exec(header) ?? [];
  const start = first ? Number(first) : Math.max(size - Number(last), 0);
  const end = first && last ? Math.min(Number(last) + 1, size) : size;
  if (start < end) return [start, end];
  throw new ApiError('badRange', `"${header}" is not one range within ${size} bytes`, {
    'Content-Range': `bytes */${size}`,
  });
}

/** Answers a GET or a HEAD, adding to the API's own headers. */
export async function sendObject(
  exchange: Exchange,
  { content }: StoredObject,
  headers: OutgoingHttpHeaders,
): Promise<void> {
  const range = exchange.header('range');
  const [start, end] = range ? parseRange(range, content.size) : [0, content.size];
  const status = range ? 206 : 200;
  headers['Content-Length'] = end - start;
  headers['Accept-Ranges'] = 'bytes';
  headers['content-type'] ??= 'application/octet-stream';
  if (range) headers['Content-Range'] = `bytes ${start}-${end - 1}/${content.size}`;
  if (!content.isKept) Object.assign(headers, SIZE_ONLY_HEADER);
  if (exchange.method === 'HEAD') return exchange.reply(status, headers);
  await holding([content], () => exchange.stream(status, headers, content.read(start, end)));
}
