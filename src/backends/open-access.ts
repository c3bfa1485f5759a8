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
  return { tls, ...(proxies && { proxies }), ...(token && { token }), ...(aws && { aws }) };
}
