import { Agent, type Dispatcher, ProxyAgent } from 'undici';
import { lookupHost } from '../../../http/addresses.ts';
import type { Origin } from '../../../http/origin.ts';
import { type ProxyServer, proxyFor } from '../../../http/proxy.ts';
import type { Credentials } from '../../credentials.ts';

const MAX_REPLY_BYTES = 64 * 1024 * 1024;
const CONNECT_TIMEOUT_MS = 10_000;

export interface Route {
  readonly dispatcher: Dispatcher;
  readonly origin: string;
  /** What goes before a request's path. */
  readonly prefix: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly proxy: ProxyServer | undefined;
}

/** How control calls reach an origin: directly, forwarded by a proxy, or through its tunnel. */
export class Routes {
  private readonly connect: object;
  private readonly limits: object;
  private readonly proxies: Credentials['proxies'];
  private readonly agent: Agent;
  private tunnels: ProxyAgent | undefined;

  constructor({ tls, proxies }: Credentials, maxResponseSize = MAX_REPLY_BYTES) {
    this.limits = { headersTimeout: 0, bodyTimeout: 0, maxResponseSize };
    this.connect = { ...tls, lookup: lookupHost, autoSelectFamily: true, timeout: CONNECT_TIMEOUT_MS };
    this.proxies = proxies;
    this.agent = new Agent({ ...this.limits, connect: this.connect });
  }

  to(origin: Origin): Route {
    const proxy = this.proxies && proxyFor(origin, this.proxies);
    const direct = { dispatcher: this.agent, origin: origin.url, prefix: '', headers: {}, proxy };
    if (!proxy) return direct;
    const headers: Route['headers'] = proxy.authorization ? { 'proxy-authorization': proxy.authorization } : {};
    // ProxyAgent would tunnel plain HTTP through an https proxy, and most proxies refuse such a tunnel.
    if (!origin.secure) return { ...direct, origin: proxy.origin.url, prefix: origin.url, headers };
    const { connect } = this;
    this.tunnels ??= new ProxyAgent({
      ...this.limits,
      uri: proxy.origin.url,
      headers,
      proxyTls: connect,
      requestTls: connect,
    });
    return { ...direct, dispatcher: this.tunnels };
  }

  async close(): Promise<void> {
    await Promise.all([this.agent.destroy(), this.tunnels?.destroy()]);
  }
}
