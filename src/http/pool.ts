import { Connection, type Leg } from './connection.ts';
import type { Dialer } from './dial.ts';
import type { KernelDrop } from './kernel-drop.ts';
import type { Origin } from './origin.ts';
import type { ProxyServer } from './proxy.ts';
import type { BufferPool } from './upload.ts';

/** The connections to one origin. It opens as many as there are legs in flight. */
export class Pool {
  readonly origin: Origin;
  readonly proxy: ProxyServer | undefined;
  readonly dialer: Dialer;
  readonly buffers: BufferPool;
  readonly kernelDrop: KernelDrop | undefined;
  readonly connections = new Set<Connection>();
  /** Whether an upload's first leg may go without its body. `never`: the origin stores it, or signs its redirects. */
  redirectsUploads: 'unknown' | 'yes' | 'never' = 'unknown';
  private readonly idle: Connection[] = [];

  constructor(
    origin: Origin,
    proxy: ProxyServer | undefined,
    dialer: Dialer,
    buffers: BufferPool,
    drop: KernelDrop | undefined,
  ) {
    this.origin = origin;
    this.proxy = proxy;
    this.dialer = dialer;
    this.buffers = buffers;
    // TLS must see every byte.
    this.kernelDrop = origin.secure || proxy?.origin.secure ? undefined : drop;
  }

  carry(leg: Leg, fresh: boolean): void {
    const connection = fresh ? undefined : this.idle.pop();
    if (connection) connection.reuse(leg);
    else this.connections.add(new Connection(this, leg));
  }

  release(connection: Connection): void {
    this.idle.push(connection);
  }

  forget(connection: Connection): void {
    if (!this.connections.delete(connection)) return;
    const at = this.idle.indexOf(connection);
    if (at >= 0) this.idle.splice(at, 1);
  }
}
