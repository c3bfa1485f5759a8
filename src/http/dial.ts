import { connect as connectTcp, isIP, type OnReadOpts, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext, type SecureContext } from 'node:tls';
import { lookupHost } from './lookup.ts';
import type { Origin, TlsSettings } from './origin.ts';

/** Opens sockets that deliver their bytes through `onread`, with no stream in between. */
export class Dialer {
  private readonly tls: TlsSettings;
  private secureContext: SecureContext | undefined;

  constructor(tls: TlsSettings) {
    this.tls = tls;
  }

  dial(origin: Origin, onread: OnReadOpts, onReady: () => void): Socket {
    const address = { host: origin.hostname, port: origin.port, lookup: lookupHost, onread };
    if (!origin.secure) return connectTcp(address, onReady).setNoDelay();
    this.secureContext ??= createSecureContext(this.tls);
    const security = {
      secureContext: this.secureContext,
      rejectUnauthorized: this.tls.rejectUnauthorized,
      servername: isIP(origin.hostname) ? undefined : origin.hostname,
    };
    return connectTls({ ...address, ...security }, onReady).setNoDelay();
  }
}
