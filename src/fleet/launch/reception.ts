import { LoaderError } from '../../errors.ts';
import { readPem, tlsFrom } from '../../plan/pem-files.ts';
import { printable } from '../../text/format.ts';
import { ACCESS_VARIABLE, type Fleet, type LaunchRequest } from '../fleet.ts';
import { listenForLinks } from '../link/listen.ts';
import { isLoopback, isWildcard, linkUrl } from './address.ts';
import type { Engine, Placement } from './engine.ts';
import type { LaunchSettings } from './options.ts';
import { RollCall } from './roll-call.ts';
import { AUTHORITY_VARIABLE, TOKEN_VARIABLE } from './token.ts';

export interface Reception {
  readonly settings: LaunchSettings;
  readonly token: string;
  readonly hostname: string;
}

/** Listens for the loaders that an engine starts. */
export async function receiveFleet(engine: Engine, reception: Reception, request: LaunchRequest): Promise<Fleet> {
  const { settings, token, hostname } = reception;
  const { access, narrator, signal } = request;
  const tls = await tlsFrom(settings['tls-cert'], settings['tls-key'], 'tls-');
  const ca = settings['tls-ca'] && (await readPem('tls-ca', settings['tls-ca']));
  const { host, port } = settings.listen ?? {
    host: defaultHost(engine, settings),
    port: settings.advertise?.port ?? 0,
  };
  let roll: RollCall | undefined;
  const listener = await listenForLinks({
    host,
    port,
    tls,
    token,
    introduction: {},
    onLink(link, peer): void {
      const index = peer.index as number;
      const named = engine.hosts[index] ?? printable(String(peer.host).slice(0, 253));
      roll?.admit(index, { host: named, link, confidential: engine.isPrivate || tls !== undefined });
    },
    onRefusal: (reason, address) => narrator.say('warning', `Refused a link from ${address}: ${reason}`),
  });
  const called = new RollCall(engine.hosts, settings['launch-timeout'], signal);
  roll = called;

  let placement: Placement | undefined;
  let closing: Promise<unknown> | undefined;
  async function close(joined: boolean): Promise<void> {
    closing ??= Promise.all([listener.close(), placement?.stop(joined)]);
    await closing;
  }

  try {
    const anyHost = engine.isPrivate ? '127.0.0.1' : hostname;
    placement = await engine.start({
      url: advertisedUrl(settings, anyHost, listener.port),
      // Empty ones too, so that none is inherited from the composer's own environment.
      secrets: {
        [TOKEN_VARIABLE]: token,
        [ACCESS_VARIABLE]: access ? JSON.stringify(access) : '',
        [AUTHORITY_VARIABLE]: ca ?? '',
      },
      narrator,
      signal,
      onDeath: (index, cause, where) => called.lose(index, cause, where),
      onFailure: (message) => called.fail(new LoaderError(message)),
    });
    return { members: await called.complete, close: () => close(true) };
  } catch (error) {
    called.fail(error);
    await close(false);
    throw error;
  }
}

function defaultHost(engine: Engine, { advertise }: LaunchSettings): string {
  if (advertise === undefined) return engine.isPrivate ? '127.0.0.1' : '0.0.0.0';
  if (isLoopback(advertise.host)) return advertise.host;
  return advertise.host.includes(':') ? '::' : '0.0.0.0';
}

/** `anyHost` stands for a composer that listens on every address. */
export function advertisedUrl(settings: LaunchSettings, anyHost: string, port: number): string {
  const { advertise, listen } = settings;
  const host = advertise?.host ?? (listen && !isWildcard(listen.host) ? listen.host : anyHost);
  return linkUrl(host, advertise?.port ?? port, settings['tls-cert'] !== undefined);
}
