import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import type { Body, BodyReader } from '../data/payloads/body.ts';
import { RequestError } from '../errors.ts';
import type { DirectWriter } from './descriptor.ts';

/** A fast server never blocks a write, so an upload yields to other requests after this many bytes. */
const BYTES_PER_TURN = 1024 * 1024;

/** An upload holds a buffer only until the kernel has taken its bytes. The last one back is still in the CPU's cache. */
export class BufferPool {
  private readonly free: Buffer[] = [];

  constructor(private readonly size: number) {}

  take(): Buffer {
    return this.free.pop() ?? Buffer.allocUnsafeSlow(this.size);
  }

  give(buffer: Buffer): void {
    this.free.push(buffer);
  }
}

/** Writes requests that have a body to one socket. */
export class Uploader {
  /** The socket has been handed the last byte, though it may not have written it. */
  handedOver = true;
  private broken = false;
  /** What is still to be written of the request's head. */
  private head = '';
  /** How much of the body has been written. */
  private offset = 0;

  constructor(
    private readonly socket: Socket,
    private readonly direct: DirectWriter,
    private readonly buffers: BufferPool,
  ) {
    // A server that answers early and hangs up makes a write fail, and Node would then destroy the socket with the
    // answer unread. So only the reading side may end the connection.
    const write = socket._write;
    socket._write = (chunk: Buffer, encoding: BufferEncoding, done: () => void): void =>
      write.call(socket, chunk, encoding, (error) => {
        if (error) this.broken = true;
        done();
      });
  }

  /** `undefined` if the kernel took the whole request at once. Otherwise it resolves to whether all was written. */
  send(head: string, body: Body): Promise<boolean> | undefined {
    this.head = head;
    this.offset = 0;
    const hadRoom = this.writeDirectly(body);
    return this.handedOver ? undefined : this.sendRest(body, hadRoom);
  }

  /** Returns whether the kernel took all that one turn may write. */
  private writeDirectly(body: Body): boolean {
    const most = Math.min(body.length, this.offset + BYTES_PER_TURN);
    let hasRoom = this.direct.isUsable;
    while (hasRoom && body.view && this.offset < most) {
      const { head } = this;
      const bytes = body.view(this.offset, most - this.offset);
      const written = this.direct.write(head, bytes);
      this.head = head.slice(written);
      this.offset += Math.max(0, written - head.length);
      hasRoom = written === head.length + bytes.length;
    }
    this.handedOver = this.offset === body.length;
    return this.offset === most;
  }

  private async sendRest(body: Body, hadRoom: boolean): Promise<boolean> {
    const reader = body.view ? undefined : body.open();
    try {
      for (let turnEnd = BYTES_PER_TURN; !this.handedOver; hadRoom = this.writeDirectly(body)) {
        if (!hadRoom) await this.writeCopy(body, reader);
        if (this.offset >= turnEnd && !this.handedOver) {
          turnEnd = this.offset + BYTES_PER_TURN;
          await setImmediate();
        }
        if (this.broken || this.socket.destroyed) return false;
      }
      return true;
    } finally {
      reader?.close?.();
    }
  }

  /** Writes one buffer's worth by the stream, which holds it until there is room. */
  private async writeCopy(body: Body, reader: BodyReader | undefined): Promise<void> {
    const buffer = this.buffers.take();
    const left = body.length - this.offset;
    const start = this.placeHead(buffer);
    const into = buffer.subarray(start, start + left);
    const length = reader ? await reader.read(into) : body.view?.(this.offset, into.length).copy(into);
    if (!length) throw new RequestError('payload', `the body ended ${left} bytes short`);
    this.offset += length;
    this.handedOver = length === left;
    await new Promise((resolve) => this.socket.write(buffer.subarray(0, start + length), resolve));
    this.buffers.give(buffer);
  }

  /** The head shares a packet with the body's start, if there is room. */
  private placeHead(buffer: Buffer): number {
    const { head } = this;
    this.head = '';
    if (head.length < buffer.length / 2) return buffer.write(head, 'latin1');
    this.socket.write(head, 'latin1');
    return 0;
  }
}
