import { badReply } from '../errors.ts';
import { notHttp, ReplyHead } from './reply-head.ts';

/** For a reply's head with all its 1xx forerunners, and again for each chunk's size line and for the trailers. */
export const MAX_HEAD_BYTES = 64 * 1024;
const CHUNK_SIZE = /^([\da-f]{1,13})[ \t]*(;.*)?\r\n$/i;
const LF = 0x0a;

export interface ReplyListener {
  onHead(head: ReplyHead): void;
  /** The bytes are good only until this returns. */
  onBody(buffer: Buffer, start: number, end: number): void;
}

type State = 'head' | 'body' | 'until-close' | 'chunk-size' | 'chunk' | 'chunk-end' | 'trailers' | 'done';

/** Reads one reply after another from the pieces that a socket delivers, and copies no body bytes. */
export class ReplyParser {
  private state: State = 'done';
  private headOnly = false;
  /** The start of a head or line that the last piece cut short. */
  private pending = '';
  private allowance = 0;
  private remaining = 0;

  constructor(private readonly listener: ReplyListener) {}

  get done(): boolean {
    return this.state === 'done';
  }

  /** How many of the next bytes are surely body, and need no looking at. */
  get skippable(): number {
    return this.state === 'body' || this.state === 'chunk' ? this.remaining : 0;
  }

  /** Takes note of body bytes that were never delivered. */
  skip(bytes: number): void {
    this.remaining -= bytes;
    if (this.remaining > 0) return;
    if (this.state === 'chunk') this.expectLine('chunk-end');
    else this.state = 'done';
  }

  expectReply(headOnly: boolean): void {
    this.state = 'head';
    this.headOnly = headOnly;
    this.pending = '';
    this.allowance = MAX_HEAD_BYTES;
  }

  /** Returns how many bytes belonged to the reply: fewer than `end` only once it is done. */
  push(buffer: Buffer, end: number): number {
    let at = 0;
    while (at < end && this.state !== 'done') {
      if (this.state === 'head') at = this.readHead(buffer, at, end);
      else if (this.state === 'body' || this.state === 'chunk' || this.state === 'until-close') {
        at = this.readBody(buffer, at, end);
      } else at = this.readLine(buffer, at, end);
    }
    return at;
  }

  /** The server has closed its side, which ends a body that has no other framing. */
  close(): void {
    if (this.state === 'until-close') this.state = 'done';
  }

  private readHead(buffer: Buffer, start: number, end: number): number {
    const earlier = this.pending.length;
    const stop = Math.min(end, start + this.allowance + 1);
    const head =
      (earlier === 0 ? ReplyHead.parse(buffer, start, stop) : undefined) ?? this.gatherHead(buffer, start, stop);
    const used = head ? head.length - earlier : stop - start;
    this.spend(used);
    if (head === undefined) return stop;
    this.pending = '';
    if (head.status === 101) throw badReply('the server switched protocols');
    if (head.status >= 200) this.beginBody(head);
    return start + used;
  }

  /** For a head that comes in pieces. */
  private gatherHead(buffer: Buffer, start: number, end: number): ReplyHead | undefined {
    const earlier = this.pending.length;
    const text = this.pending + buffer.toString('latin1', start, end);
    if (!'HTTP/1.'.startsWith(text.slice(0, 7))) throw notHttp(text);
    this.pending = text;
    if (!text.includes('\n\r\n', earlier - 2)) return undefined;
    return ReplyHead.parse(Buffer.from(text, 'latin1'), 0, text.length);
  }

  private beginBody(head: ReplyHead): void {
    if (this.headOnly || head.status === 204 || head.status === 304 || head.contentLength === 0) {
      this.state = 'done';
    } else if (head.chunked) {
      this.expectLine('chunk-size');
    } else if (head.contentLength === undefined) {
      this.state = 'until-close';
      this.remaining = Number.POSITIVE_INFINITY;
      head.keepAlive = false;
    } else {
      this.state = 'body';
      this.remaining = head.contentLength;
    }
    this.listener.onHead(head);
  }

  private readBody(buffer: Buffer, start: number, end: number): number {
    const stop = Math.min(end, start + this.remaining);
    this.skip(stop - start);
    this.listener.onBody(buffer, start, stop);
    return stop;
  }

  private readLine(buffer: Buffer, start: number, end: number): number {
    let stop = start;
    while (stop < end && buffer[stop++] !== LF);
    this.spend(stop - start);
    const line = this.pending + buffer.toString('latin1', start, stop);
    const whole = buffer[stop - 1] === LF;
    this.pending = whole ? '' : line;
    if (whole) this.takeLine(line);
    return stop;
  }

  private takeLine(line: string): void {
    if (this.state === 'trailers') {
      if (line === '\r\n') this.state = 'done';
    } else if (this.state === 'chunk-end') {
      if (line !== '\r\n') throw badReply('a chunk is longer than its stated size');
      this.expectLine('chunk-size');
    } else {
      const size = CHUNK_SIZE.exec(line)?.[1];
      if (size === undefined) throw badReply(`a chunk's size is malformed: ${JSON.stringify(line.slice(0, 40))}`);
      this.remaining = Number.parseInt(size, 16);
      if (this.remaining === 0) this.expectLine('trailers');
      else this.state = 'chunk';
    }
  }

  private expectLine(state: State): void {
    this.state = state;
    this.allowance = MAX_HEAD_BYTES;
  }

  private spend(bytes: number): void {
    this.allowance -= bytes;
    if (this.allowance < 0) throw badReply(`the reply's headers are longer than ${MAX_HEAD_BYTES / 1024} KiB`);
  }
}
