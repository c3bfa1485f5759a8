import { writeSync, writevSync } from 'node:fs';
import type { Socket } from 'node:net';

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

  write(data: string | readonly Buffer[]): number {
    if (!this.isUsable) return 0;
    try {
      return typeof data === 'string'
        ? writeSync(this.descriptor, data, null, 'latin1')
        : writevSync(this.descriptor, data);
    } catch {
      return 0;
    }
  }
}
