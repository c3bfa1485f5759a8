import { createHash, type Hash } from 'node:crypto';
import { ApiError } from '../api-error.ts';
import type { Payload } from '../exchange.ts';
import { type ChainCheck, sha256Of } from './signature.ts';

const MAX_LINE_BYTES = 1024;
const MAX_TRAILERS = 8;
const TRAILER_SIGNATURE = 'x-amz-trailer-signature';

const damaged = (cause: string): ApiError => new ApiError('badRequest', `the aws-chunked body is damaged: ${cause}`);

/** Takes the framing off an `aws-chunked` body as it arrives. */
export class AwsChunked implements Payload {
  readonly trailers = new Map<string, string>();
  readonly #check: ChainCheck | undefined;
  #expecting: 'size' | 'chunk end' | 'trailer' = 'size';
  #line = '';
  #chunkLeft = 0;
  #total = 0;
  #trailerLines = 0;
  #signed: { readonly hash: Hash; readonly signature: string } | undefined;

  constructor(
    readonly length: number,
    check?: ChainCheck,
  ) {
    this.#check = check;
  }

  push(bytes: Buffer, take: (content: Buffer) => void): void {
    for (let at = 0; at < bytes.length; ) {
      if (this.#chunkLeft > 0) {
        const content = bytes.subarray(at, at + this.#chunkLeft);
        this.#signed?.hash.update(content);
        take(content);
        this.#chunkLeft -= content.length;
        at += content.length;
        continue;
      }
      const newline = bytes.indexOf('\n', at);
      const end = newline < 0 ? bytes.length : newline + 1;
      if (this.#line.length + end - at > MAX_LINE_BYTES) throw damaged(`a line is over ${MAX_LINE_BYTES} bytes`);
      this.#line += bytes.toString('latin1', at, end);
      at = end;
      if (newline < 0) return;
      this.#readLine(this.#line.trimEnd());
      this.#line = '';
    }
  }

  end(): void {
    if (this.#expecting !== 'trailer' || this.#line) throw damaged('it is cut short');
    if (this.#total < this.length) throw damaged('it is shorter than x-amz-decoded-content-length');
    const signed = [...this.trailers].filter(([name]) => name !== TRAILER_SIGNATURE);
    if (signed.length === 0) return;
    const text = signed.map(([name, value]) => `${name}:${value}\n`).join('');
    this.#check?.('TRAILER', sha256Of(text), this.trailers.get(TRAILER_SIGNATURE) ?? '');
  }

  #readLine(line: string): void {
    if (this.#expecting === 'size') this.#beginChunk(line);
    else if (this.#expecting === 'chunk end') {
      if (line) throw damaged('a chunk is longer than it says');
      this.#endChunk('size');
    } else {
      if (++this.#trailerLines > MAX_TRAILERS) throw damaged(`it has over ${MAX_TRAILERS} lines of trailers`);
      const [name = '', value = ''] = line.split(':');
      if (name) this.trailers.set(name.toLowerCase(), value.trim());
    }
  }

  #beginChunk(line: string): void {
    const [, size, signature = ''] = /^([\da-f]{1,12})(?:;chunk-signature=(\w+))?$/i.exec(line) ?? [];
    if (!size) throw damaged('a chunk does not begin with its size');
    this.#chunkLeft = Number.parseInt(size, 16);
    this.#total += this.#chunkLeft;
    if (this.#total > this.length) throw damaged('it is longer than x-amz-decoded-content-length');
    if (this.#check) this.#signed = { hash: createHash('sha256'), signature };
    if (this.#chunkLeft > 0) this.#expecting = 'chunk end';
    else this.#endChunk('trailer');
  }

  #endChunk(next: 'size' | 'trailer'): void {
    if (this.#signed) this.#check?.('PAYLOAD', this.#signed.hash.digest('hex'), this.#signed.signature);
    this.#expecting = next;
  }
}
