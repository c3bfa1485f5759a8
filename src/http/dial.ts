import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls, createSecureContext, type SecureContext } from 'node:tls';
import { asRequestError, RequestError } from '../errors.ts';
import { lookupHost } from './addresses.ts';
import type { Origin, TlsSettings } from './origin.ts';
import type { ProxyServer } from './proxy.ts';
import { ReplyParser } from './reply-parser.ts';

export interface OpenListener {
  /** A tunnel is open, and this socket inside it replaces the first. */
  onSocket(socket: Socket): void;
  onReady(): void;
}

export interface DialListener extends OpenListener {
  /** The bytes are good only until this returns. */
  onBytes(buffer: Buffer, length: number): boolean;
}

/** Opens sockets. They deliver their bytes with no stream in between, except through a tunnel. */
export class Dialer {
  private secureContext: SecureContext | undefined;

  constructor(
    private readonly tls: TlsSettings,
    private readonly localAddress?: string,
  ) {}

  /** With an `address`, the origin's name serves only TLS. */
  dial(
    origin: Origin,
    address: string | undefined,
    proxy: ProxyServer | undefined,
    listener: DialListener,
    readBuffer: Buffer,
  ): Socket {
    if (proxy && origin.secure) {
      const onSocket = (inner: Socket): void =>
        listener.onSocket(inner.on('data', (bytes: Buffer) => listener.onBytes(bytes, bytes.length)));
      return this.tunnel(origin, proxy, { onSocket, onReady: () => listener.onReady() });
    }
    const callback = (length: number): boolean => listener.onBytes(readBuffer, length);
    const options = { onread: { buffer: readBuffer, callback }, ...(address && { host: address }) };
    return this.connect(proxy?.origin ?? origin, options, () => listener.onReady());
  }

  /** A socket that is read as a stream. */
  open(origin: Origin, proxy: ProxyServer | undefined, listener: OpenListener): Socket {
    if (proxy && origin.secure) return this.tunnel(origin, proxy, listener);
    return this.connect(proxy?.origin ?? origin, { autoSelectFamily: true }, () => listener.onReady());
  }

  private connect(origin: Origin, options: object, onReady: () => void): Socket {
    const { localAddress } = this;
    const address = { host: origin.hostname, port: origin.port, lookup: lookupHost, localAddress, ...options };
    const socket = origin.secure
      ? connectTls({ ...address, ...this.security(origin) }, onReady)
      : connectTcp(address, onReady);
    return socket.setNoDelay();
  }

  private security({ hostname }: Origin): ConnectionOptions {
    this.secureContext ??= createSecureContext(this.tls);
    return {
      secureContext: this.secureContext,
      rejectUnauthorized: this.tls.rejectUnauthorized,
      servername: isIP(hostname) ? undefined : hostname,
    };
  }

  private tunnel(origin: Origin, proxy: ProxyServer, listener: OpenListener): Socket {
    const authority = `${isIP(origin.hostname) === 6 ? `[${origin.hostname}]` : origin.hostname}:${origin.port}`;
    const outer = this.connect(proxy.origin, {}, () => {
      outer.write(`CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n${proxy.headers}\r\n`);
    });
    const parser = new ReplyParser({
      onHead: ({ status }): void => {
        if (status >= 300)
          throw new RequestError('proxy', `the proxy ${proxy.origin.host} refused a tunnel: HTTP ${status}`);
        outer.off('data', readAnswer);
        listener.onSocket(this.connect(origin, { socket: outer }, () => listener.onReady()));
      },
      onBody(): void {},
    });
    function readAnswer(bytes: Buffer): void {
      try {
        parser.push(bytes, bytes.length);
      } catch (error) {
        outer.destroy(asRequestError(error));
      }
    }
    parser.expectReply(true);
    return outer.on('data', readAnswer);
  }
}
