import { connect, type Socket } from 'node:net';
import { codeOf } from '../../errors.ts';
import type { KernelDrop } from '../../http/kernel-drop.ts';
import { formatSpan } from '../../text/format.ts';
import { CONNECT_TIMEOUT_MS, type Count, type ObjectStart, type Peer, ticketFor, type Unreached } from './protocol.ts';

interface Source extends Peer {
  bytes: number;
  fault?: string;
}

/** Dials each peer and counts what it sends. Node reads into a reused buffer only on sockets that dialled. */
export class Receiver {
  private readonly buffer: Buffer;
  private readonly sockets: Socket[] = [];
  private sources: Source[] = [];
  private loopBefore = performance.eventLoopUtilization();
  private startedAt = 0;

  constructor(
    private readonly opening: ObjectStart,
    private readonly kernel: KernelDrop | undefined,
  ) {
    this.buffer = Buffer.allocUnsafe(kernel ? 4096 : 1024 * 1024);
  }

  async connect(localAddress: string, peers: readonly Peer[]): Promise<Unreached[]> {
    this.sources = peers.map(({ index, address, port }) => ({ index, address, port, bytes: 0 }));
    const streams = Array.from({ length: this.opening.streams }, (_, stream) => stream);
    await Promise.all(this.sources.flatMap((source) => streams.map((n) => this.dial(localAddress, source, n))));
    return this.faults();
  }

  beginCount(): void {
    for (const source of this.sources) source.bytes = 0;
    this.loopBefore = performance.eventLoopUtilization();
    this.startedAt = performance.now();
  }

  endCount(): Count {
    return {
      seconds: (performance.now() - this.startedAt) / 1000,
      bytes: this.sources.map(({ bytes }) => bytes),
      busy: performance.eventLoopUtilization(this.loopBefore).utilization,
      broken: this.faults(),
    };
  }

  close(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  private faults(): Unreached[] {
    return this.sources.flatMap(({ index, fault }) => (fault ? [{ index, why: fault }] : []));
  }

  /** Resolves at the sender's welcome, or at the connection's end. */
  private dial(localAddress: string, source: Source, stream: number): Promise<void> {
    return new Promise((resolve) => {
      const { buffer, kernel, opening } = this;
      let welcomed = false;
      const callback = (length: number): boolean => {
        source.bytes +=
          length + (kernel && length === buffer.length ? kernel.drop(socket, Number.POSITIVE_INFINITY) : 0);
        if (!welcomed) settle();
        welcomed = true;
        return true;
      };
      const settle = (): void => {
        clearTimeout(timer);
        resolve();
      };
      const fail = (why: string): void => {
        source.fault ??= why;
        socket.destroy();
        settle();
      };
      const timer = setTimeout(fail, CONNECT_TIMEOUT_MS, `no answer within ${formatSpan(CONNECT_TIMEOUT_MS)}`);
      const socket = connect({ host: source.address, port: source.port, localAddress, onread: { buffer, callback } });
      socket.on('error', (error) => fail(codeOf(error) ?? error.message));
      socket.on('close', () => fail('closed by the peer'));
      socket.write(ticketFor(opening.secret, source.index, opening.index, stream));
      this.sockets.push(socket);
    });
  }
}
