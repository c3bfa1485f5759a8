import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { formatBytes } from '../text/format.ts';
import { Refusal } from './refusal.ts';

const MAX_CONTROL_BYTES = 16 * 2 ** 20;
/** Up to here, as in AIStore, an unwanted body is skipped and its connection kept. */
const MAX_SKIPPED_BYTES = 256 * 1024;
const LINGER_MS = 1000;
/** What the kernels' buffers may hold ahead of the client's close. */
const LINGER_BYTES = 8 * 2 ** 20;

/** One request and its reply. All bytes in and out pass through here. */
export class Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly method: string;
  /** As sent, still escaped: `..` and `//` are legal in a name. */
  readonly path: string;
  readonly search: string;
  #query: URLSearchParams | undefined;

  constructor(request: IncomingMessage, response: ServerResponse) {
    this.request = request;
    this.response = response;
    this.method = request.method ?? '';
    const target = request.url ?? '';
    const mark = target.indexOf('?');
    this.path = mark < 0 ? target : target.slice(0, mark);
    this.search = mark < 0 ? '' : target.slice(mark + 1);
  }

  get query(): URLSearchParams {
    this.#query ??= new URLSearchParams(this.search);
    return this.#query;
  }

  /** The body's length, unless it comes in chunks. */
  get declaredLength(): number | undefined {
    return this.header('transfer-encoding') ? undefined : Number(this.header('content-length') ?? 0);
  }

  header(name: string): string | undefined {
    return this.request.headers[name]?.toString();
  }

  refuseMethod(): Refusal {
    return new Refusal('badMethod', `${this.method} is not allowed on ${this.path}`);
  }

  checkLength(limit: number, length: number = this.declaredLength ?? 0): void {
    if (length > limit) throw new Refusal('tooLarge', `the request's body is over the limit of ${formatBytes(limit)}`);
  }

  receive(limit: number, take: (chunk: Buffer) => void): Promise<void> {
    const { request } = this;
    return new Promise((resolve, reject) => {
      this.checkLength(limit);
      if (this.header('expect')) this.response.writeContinue();
      let length = 0;
      const onData = (chunk: Buffer): void => {
        try {
          length += chunk.length;
          this.checkLength(limit, length);
          take(chunk);
        } catch (error) {
          request.off('data', onData);
          reject(error);
        }
      };
      request.on('data', onData).on('end', resolve);
      request.on('close', () => {
        if (!request.readableEnded) reject(new Refusal('badRequest', 'the body was cut short'));
      });
    });
  }

  async text(): Promise<string> {
    const chunks: Buffer[] = [];
    await this.receive(MAX_CONTROL_BYTES, (chunk) => chunks.push(chunk));
    return Buffer.concat(chunks).toString();
  }

  reply(status: number, headers: OutgoingHttpHeaders = {}, body = ''): void {
    if (status !== 204) headers['Content-Length'] ??= Buffer.byteLength(body);
    if (this.request.complete || (this.declaredLength ?? Infinity) <= MAX_SKIPPED_BYTES) {
      this.response.writeHead(status, headers).end(body);
      return;
    }
    this.response.writeHead(status, { ...headers, Connection: 'close' }).flushHeaders();
    this.response.write(body, () => this.#linger());
  }

  /** Resolves once the pieces are no longer needed: all are with the kernel, or the client has gone. */
  stream(status: number, headers: OutgoingHttpHeaders, pieces: Iterator<Buffer>): Promise<void> {
    const { response } = this;
    const { socket } = this.request;
    response.writeHead(status, headers);
    return new Promise((resolve) => {
      const finish = (): void => {
        socket.off('close', finish);
        resolve();
      };
      let next = pieces.next();
      const send = (error?: Error | null): void => {
        const piece = next;
        if (!piece.done) next = pieces.next();
        if (error || socket.destroyed) finish();
        else if (next.done) response.end(piece.value, finish);
        else response.write(piece.value, send);
      };
      // The socket's, since a reply that waits behind another on its connection gets no `close` of its own.
      socket.on('close', finish);
      send();
    });
  }

  /** Closing at once over unread bytes would reset the connection, and the client could lose the reply. */
  #linger(): void {
    const { request } = this;
    const { socket } = request;
    if (socket.destroyed) return;
    const timer = setTimeout(() => socket.destroy(), LINGER_MS);
    socket.once('close', () => clearTimeout(timer)).end();
    let skipped = 0;
    request.on('data', (chunk: Buffer) => {
      skipped += chunk.length;
      if (skipped > LINGER_BYTES) request.pause();
    });
  }
}
