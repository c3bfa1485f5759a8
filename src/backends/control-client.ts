import { setTimeout as sleep } from 'node:timers/promises';
import type { Dispatcher } from 'undici';
import { LoaderError } from '../errors.ts';
import { type Origin, originOf } from '../http/origin.ts';
import type { Target } from '../plan/plan.ts';
import type { Access } from './access.ts';
import { connectionFailure, isCutOff, proxyFailure, proxyRefusal } from './connection-failure.ts';
import { excerpt } from './excerpt.ts';
import { Routes } from './routes.ts';

const MAX_REDIRECTS = 5;
const RETRY_DELAYS_MS = [50, 200, 600, 1500];
const MAX_RETRY_AFTER_MS = 10_000;
const BUSY_STATUSES = new Set([408, 429, 500, 502, 503, 504]);
const REDIRECT_STATUSES = new Set([301, 302, 307, 308]);

export interface Call {
  readonly method: Dispatcher.HttpMethod;
  readonly origin: Origin;
  /** Path and query, sent exactly as they are. */
  readonly target: string;
  /** Asked anew for each leg and each try. */
  headers(origin: Origin, target: string): Record<string, string>;
  readonly body?: string | undefined;
  /** It is not to be tried again. */
  readonly once?: boolean;
}

export interface Reply {
  readonly status: number;
  readonly ok: boolean;
  readonly body: string;
  header(name: string): string | undefined;
}

/** A successful reply that cannot be read. It may have been cut short, so the call is worth another try. */
export class GarbledReply extends LoaderError {}

/** Carries the calls around a load. None of them is timed, so passing faults are retried. */
export class ControlClient {
  private readonly target: Target;
  private readonly routes: Routes;
  private readonly token: string | undefined;
  private readonly closing = new AbortController();

  constructor(target: Target, access: Access) {
    this.target = target;
    this.routes = new Routes(access);
    this.token = access.token;
  }

  /** `read` gets the final reply, whatever its status. */
  async ask<T>(call: Call, read: (reply: Reply) => T): Promise<T> {
    for (let tries = 0; ; tries++) {
      const delay = call.once ? undefined : RETRY_DELAYS_MS[tries];
      let askedDelay = 0;
      try {
        const reply = await this.follow(call);
        if (delay === undefined || !BUSY_STATUSES.has(reply.status)) return read(reply);
        askedDelay = Math.min(Number(reply.header('retry-after')) * 1000 || 0, MAX_RETRY_AFTER_MS);
      } catch (error) {
        if (delay === undefined || !(error instanceof GarbledReply)) throw error;
      }
      await this.pause(Math.max(delay, askedDelay));
    }
  }

  async pause(milliseconds: number): Promise<void> {
    await sleep(milliseconds, undefined, { signal: this.closing.signal }).catch(() => {
      throw interrupted();
    });
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.routes.close();
  }

  private async follow(call: Call): Promise<Reply> {
    let leg = call;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const reply = await this.send(leg);
      const location = reply.header('location');
      if (!REDIRECT_STATUSES.has(reply.status) || !location) return reply;
      leg = redirected(leg, location);
    }
    throw new LoaderError(
      `${call.origin.url} redirected a request more than ${MAX_REDIRECTS} times`,
      'Check the endpoint, and any proxy in front of it.',
    );
  }

  private async send({ method, origin, target, headers, body }: Call): Promise<Reply> {
    const { timeoutMs } = this.target;
    const route = this.routes.to(origin);
    const deadline = new AbortController();
    const timer = timeoutMs === null ? undefined : setTimeout(() => deadline.abort(), Math.min(timeoutMs, 2 ** 31 - 1));
    try {
      const reply = await route.dispatcher.request({
        origin: route.origin,
        path: route.prefix + target,
        method,
        headers: { host: origin.host, 'user-agent': 'loader', ...route.headers, ...headers(origin, target) },
        body,
        signal: deadline.signal,
        // undici would otherwise close the connection after each HEAD, and each GET with a body.
        reset: false,
      });
      const status = reply.statusCode;
      const ok = status >= 200 && status < 300;
      // An error may echo the request, and is shown to the user.
      const scrub = (text: string): string => (ok || !this.token ? text : text.replaceAll(this.token, '[token]'));
      const text = scrub(await reply.body.text());
      if (route.proxy && status === 407) throw proxyRefusal(route.proxy, origin, status);
      const header: Reply['header'] = (name) => {
        const value = reply.headers[name]?.toString();
        return name === 'hdr-error' && value ? scrub(value) : value;
      };
      return { status, ok, body: text, header };
    } catch (error) {
      if (this.closing.signal.aborted) throw interrupted();
      if (error instanceof LoaderError) throw error;
      const failure =
        (route.proxy && proxyFailure(error, route.proxy, origin)) ??
        connectionFailure(error, origin, this.target, deadline.signal.aborted);
      throw isCutOff(error) ? new GarbledReply(failure.message, failure.hint) : failure;
    } finally {
      clearTimeout(timer);
    }
  }
}

function interrupted(): LoaderError {
  return new LoaderError('a call to the store was interrupted');
}

/** The path stays away from `URL`, which would fold a key's `..` and so name another object. */
function redirected(call: Call, location: string): Call {
  const [, base, target] = /^(https?:\/\/[^/?#]+)?(\/[^#]*)?/i.exec(location) ?? [];
  if (!target || (base && !URL.canParse(base))) {
    throw new LoaderError(
      `${call.origin.url} redirected a request to "${excerpt(location)}", which cannot be followed`,
      'Check the endpoint, and any proxy in front of it.',
    );
  }
  const origin = base ? originOf(base) : call.origin;
  if (call.origin.secure && !origin.secure) {
    throw new LoaderError(
      `${call.origin.url} redirected a request to ${origin.url}, which is not encrypted`,
      'Give that endpoint yourself if you mean to use it.',
    );
  }
  return { ...call, origin, target };
}
