import crypto from 'node:crypto';

const BLOCK = 64;
const DIGEST = 32;

type Encoding = 'hex' | 'binary';

/** The one-shot call, which Node has had since 20.12, costs a third of a Hash object. */
export const sha256: (data: string | Buffer, encoding: Encoding) => string =
  typeof crypto.hash === 'function'
    ? (data, encoding): string => crypto.hash('sha256', data, encoding)
    : (data, encoding): string => crypto.createHash('sha256').update(data).digest(encoding);

/** HMAC-SHA256 of messages that share a key and a prefix, and end in a SHA-256 in hex. Both pads are made once. */
export class PrefixedHmac {
  private readonly inner: Buffer;
  private readonly outer: Buffer;

  /** `key` has at most 64 bytes. */
  constructor(key: Buffer, prefix: string) {
    const pad = (byte: number): Uint8Array => new Uint8Array(BLOCK).map((_, i) => byte ^ (key[i] ?? 0));
    this.inner = Buffer.concat([pad(0x36), Buffer.from(prefix), Buffer.alloc(2 * DIGEST)]);
    this.outer = Buffer.concat([pad(0x5c), Buffer.alloc(DIGEST)]);
  }

  hexOf(digestInHex: string): string {
    const { inner, outer } = this;
    inner.write(digestInHex, inner.length - 2 * DIGEST, 'latin1');
    outer.write(sha256(inner, 'binary'), BLOCK, 'latin1');
    return sha256(outer, 'hex');
  }
}
