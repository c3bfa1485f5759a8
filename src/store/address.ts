import { isIPv6 } from 'node:net';
import { formatCount } from '../text/format.ts';
import { ApiError } from './api-error.ts';

const MAX_NAME_BYTES = 1024;

export function httpUrl(address: string, port: number, isSecure: boolean): string {
  const plain = address.replace(/^::ffff:(?=\d+\.)/, '');
  return `${isSecure ? 'https' : 'http'}://${isIPv6(plain) ? `[${plain}]` : plain}:${port}`;
}

function unescapePath(text: string): string {
  // Node reads a request line as Latin-1, and some clients send UTF-8 there unescaped.
  const escaped = text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  try {
    return decodeURIComponent(escaped);
  } catch {
    throw new ApiError('badRequest', 'the path is not percent-encoded UTF-8');
  }
}

/** Reads `BUCKET/NAME` as a request's path has it. Either may come back empty. */
export function splitPath(path: string): { bucketName: string; name: string } {
  const slash = path.indexOf('/');
  if (slash < 0) return { bucketName: unescapePath(path), name: '' };
  const name = unescapePath(path.slice(slash + 1));
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) {
    throw new ApiError('longName', `an object's name is at most ${formatCount(MAX_NAME_BYTES)} bytes`);
  }
  return { bucketName: unescapePath(path.slice(0, slash)), name };
}
