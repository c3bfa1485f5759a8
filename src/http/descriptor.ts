import { writeSync, writevSync } from 'node:fs';
import type { Socket } from 'node:net';

/** Copying this much costs less than a write from two places. */
const SMALL_REQUEST = Buffer.allocUnsafeSlow(16 * 1024);

/** Negative where the socket has none, as on Windows. */
export function descriptorOf(socket: Socket): number {
  return (socket as Socket & { _handle?: { fd: number } })._handle?.fd ?? -1;
}

/**
 * Writes to a connected socket's descriptor, which spares the stream's callbacks, and lets the kernel copy a payload
 * from where it lies. Each call returns how many bytes the kernel took. The rest must go by the stream, which waits
 * for room and reports errors.
 */
export class DirectWriter {
  private readonly descriptor: number;

  constructor(private readonly socket: Socket) {
    this.descriptor = 'encrypted' in socket ? -1 : descriptorOf(socket);
  }

  /** A destroyed socket's descriptor may be another file's by now, and bytes that the stream holds must go first. */
  get isUsable(): boolean {
    return this.descriptor >= 0 && !this.socket.destroyed && this.socket.writableLength === 0;
  }

  /** `head` is in Latin-1. */
  write(head: string, body?: Buffer): number {
    if (!this.isUsable) return 0;
    const { descriptor } = this;
    try {
      if (body === undefined) return writeSync(descriptor, head, null, 'latin1');
      const length = head.length + body.length;
      if (length > SMALL_REQUEST.length) return writevSync(descriptor, [Buffer.from(head, 'latin1'), body]);
      SMALL_REQUEST.set(body, SMALL_REQUEST.write(head, 'latin1'));
      return writeSync(descriptor, SMALL_REQUEST, 0, length);
    } catch {
      return 0;
    }
  }
}
