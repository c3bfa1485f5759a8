import { originOf } from '../../../http/origin.ts';
import type { Environment, Plan } from '../../../plan/plan.ts';
import type { Credentials } from '../../credentials.ts';
import { openProxies } from './proxies.ts';
import { openTls } from './tls.ts';
import { openToken } from './token.ts';

/** The TLS settings, the proxies, and AIStore's token if the store may be an AIStore or the user named a token. */
export async function openHttpCredentials(
  { target, files }: Plan,
  env: Environment,
  mayBeAistore: boolean,
): Promise<Credentials> {
  const tls = await openTls(env);
  const proxies = openProxies(originOf(target.endpoint), env);
  const takesToken = (mayBeAistore && target.embedded !== 'always') || files.token !== null;
  return { tls, ...(proxies && { proxies }), ...(takesToken && (await openToken(files.token, env))) };
}

export async function renewToken(env: Environment, old: Credentials): Promise<Credentials> {
  return { ...old, ...(old.tokenFile !== undefined && (await openToken(old.tokenFile, env))) };
}

/** For credentials that another machine opened: its files are on its own disk, and its proxies on its own network. */
export function forThisHost(
  { tokenFile: _, aws, ...rest }: Credentials,
  { target }: Plan,
  env: Environment,
): Credentials {
  const proxies = rest.tls && openProxies(originOf(target.endpoint), env);
  return { ...rest, ...(aws && { aws: { ...aws, files: undefined } }), proxies };
}
