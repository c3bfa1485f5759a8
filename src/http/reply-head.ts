import { badReply } from '../errors.ts';

const STATUS_LINE = /^HTTP\/1\.[01] [1-9]\d\d[ \r]/;
const CONTENT_LENGTH = /^\d{1,15}$/;
const LOWER_CASE_BIT = 0x20;

/** A reply's status line and headers. Only those that frame or redirect it are read up front. */
export class ReplyHead {
  readonly status: number;
  contentLength: number | undefined;
  chunked = false;
  keepAlive: boolean;
  location: string | undefined;

  /** `text` is Latin-1, and ends with the last header's CRLF. */
  constructor(private readonly text: string) {
    if (!STATUS_LINE.test(text)) throw notHttp(text);
    this.status = text.charCodeAt(9) * 100 + text.charCodeAt(10) * 10 + text.charCodeAt(11) - 111 * 0x30;
    this.keepAlive = text[7] === '1';
    for (let start = text.indexOf('\n') + 1; start < text.length; ) {
      const end = text.indexOf('\n', start);
      const colon = text.indexOf(':', start);
      if (colon <= start || colon > end || text.charCodeAt(colon - 1) <= 0x20 || text.charCodeAt(end - 1) !== 0x0d) {
        throw badReply(`a header line is malformed: ${quote(text.slice(start, end))}`);
      }
      this.readHeader(start, colon, end);
      start = end + 1;
    }
    if (this.chunked && this.contentLength !== undefined) {
      throw badReply('the reply has both Content-Length and Transfer-Encoding');
    }
  }

  /** `name` is in lower case. */
  header(name: string): string | undefined {
    const { text } = this;
    for (let start = text.indexOf('\n') + 1; start < text.length; start = text.indexOf('\n', start) + 1) {
      const colon = start + name.length;
      if (text[colon] === ':' && this.isNamed(start, colon, name)) return this.value(colon, text.indexOf('\n', colon));
    }
    return undefined;
  }

  private readHeader(start: number, colon: number, end: number): void {
    if (this.isNamed(start, colon, 'content-length')) {
      const value = this.value(colon, end);
      if (!CONTENT_LENGTH.test(value) || (this.contentLength ?? Number(value)) !== Number(value)) {
        throw badReply(`Content-Length is not one whole number: ${quote(value)}`);
      }
      this.contentLength = Number(value);
    } else if (this.isNamed(start, colon, 'connection')) {
      const value = this.value(colon, end);
      if (/\bclose\b/i.test(value)) this.keepAlive = false;
      else if (!this.keepAlive) this.keepAlive = this.text[7] === '0' && /\bkeep-alive\b/i.test(value);
    } else if (this.isNamed(start, colon, 'location')) {
      this.location = this.value(colon, end);
    } else if (this.isNamed(start, colon, 'transfer-encoding')) {
      const value = this.value(colon, end);
      if (value.toLowerCase() !== 'chunked') throw badReply(`Transfer-Encoding is not chunked: ${quote(value)}`);
      this.chunked = true;
    }
  }

  private isNamed(start: number, colon: number, name: string): boolean {
    if (colon - start !== name.length) return false;
    for (let i = 0; i < name.length; i++) {
      if ((this.text.charCodeAt(start + i) | LOWER_CASE_BIT) !== name.charCodeAt(i)) return false;
    }
    return true;
  }

  private value(colon: number, end: number): string {
    return this.text.slice(colon + 1, end).trim();
  }
}

export function notHttp(text: string): Error {
  return badReply(`the reply is not HTTP/1.1: it starts ${quote(text)}`);
}

function quote(text: string): string {
  return JSON.stringify(text.slice(0, 40));
}
