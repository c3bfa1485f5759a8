import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import type { Body } from '../data/payloads/body.ts';
import { RequestError } from '../errors.ts';
import type { HopMarks } from '../metrics/trace.ts';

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

  constructor(
    private readonly socket: Socket,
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

  /** Resolves to whether all was written. */
  async send(head: string, body: Body, marks: HopMarks | undefined): Promise<boolean> {
    this.handedOver = false;
    const reader = body.open();
    try {
      for (let left = body.length, turn = 0; left > 0; ) {
        const buffer = this.buffers.take();
        const start = left === body.length ? this.placeHead(head, buffer) : 0;
        const reading = reader.read(buffer.subarray(start, start + left));
        const length = typeof reading === 'number' ? reading : await reading;
        if (length === 0) throw new RequestError('payload', `the body ended ${left} bytes short`);
        // The head leaves in the same write as the body's first bytes.
        if (marks && left === body.length) marks.headWritten = performance.now();
        left -= length;
        this.handedOver = left === 0;
        await new Promise((resolve) => this.socket.write(buffer.subarray(0, start + length), resolve));
        this.buffers.give(buffer);
        if (this.broken || this.socket.destroyed) return false;
        turn += length;
        if (turn >= BYTES_PER_TURN && left > 0) {
          turn = 0;
          await setImmediate();
        }
      }
      return true;
    } finally {
      reader.close?.();
    }
  }

  /** The head shares a packet with the body's start, if there is room. */
  private placeHead(head: string, buffer: Buffer): number {
    if (head.length < buffer.length / 2) return buffer.write(head, 'latin1');
    this.socket.write(head, 'latin1');
    return 0;
  }
}
