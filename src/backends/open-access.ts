import { originOf } from '../http/origin.ts';
import type { Environment, Plan } from '../plan/plan.ts';
import type { Access } from './access.ts';
import { openProxies } from './open-proxies.ts';
import { openTls } from './open-tls.ts';
import { openToken } from './open-token.ts';
import { isAisFace } from './s3/address.ts';
import { openAwsAccess } from './s3/aws-access.ts';

/** Gathers what a run needs to be let in. It contacts the store for none of it. */
export async function openAccess({ target, files }: Plan, env: Environment): Promise<Access> {
  const tls = await openTls(env);
  const proxies = openProxies(originOf(target.endpoint), env);
  const isAistore = target.embedded !== 'always' && (target.api === 'ais' || isAisFace(target.endpoint));
  const takesToken = isAistore || files.token !== null;
  const token = takesToken ? await openToken(files.token, env) : undefined;
  const aws = target.api === 's3' ? await openAwsAccess(target, env, takesToken ? 'optional' : 'needed') : undefined;
  return { tls, ...(proxies && { proxies }), ...token, ...(aws && { aws }) };
}

/** Reads again what can change during a run: a token's file, and AWS credentials. */
export async function renewAccess({ target }: Plan, env: Environment, old: Access): Promise<Access> {
  const token = old.tokenFile === undefined ? undefined : await openToken(old.tokenFile, env);
  const renewsKeys = target.api === 's3' && (old.aws?.files ?? old.aws?.expiresAt) !== undefined;
  const aws = renewsKeys ? await openAwsAccess(target, env, old.aws?.files ? 'profile' : 'needed') : undefined;
  return { ...old, ...token, ...(aws && { aws }) };
}

/** For Access that another machine opened: its files are not this one's to read. */
export function withoutFiles({ tokenFile: _, aws, ...rest }: Access): Access {
  return { ...rest, ...(aws && { aws: { ...aws, files: undefined } }) };
}
