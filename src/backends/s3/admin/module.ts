import { usageError } from '../../../errors.ts';
import type { Environment, Plan } from '../../../plan/plan.ts';
import { answersLikeAistore, gatewayBehind } from '../../ais/cluster-api.ts';
import type { AdminModule } from '../../backend.ts';
import type { Credentials } from '../../credentials.ts';
import { ControlClient } from '../../http/control/client.ts';
import { openHttpCredentials, renewToken } from '../../http/credentials/open.ts';
import { isAisFace } from '../address.ts';
import { awsCaBundle } from '../aws-settings.ts';
import { openAwsCredentials } from '../signing/aws-credentials.ts';
import { S3Admin } from './admin.ts';
import { namedTarget } from './requests.ts';

export const S3_ADMIN: AdminModule = {
  openAdmin: (plan, credentials, notify) =>
    new S3Admin(plan, namedTarget(plan), new ControlClient(namedTarget(plan), credentials, notify), credentials),
  async openCredentials(plan: Plan, env: Environment): Promise<Credentials> {
    const isAistore = plan.target.embedded !== 'always' && isAisFace(plan.target.endpoint);
    const { endpoint, profile, anonymous } = namedTarget(plan);
    const bundle = endpoint.startsWith('https:') ? await awsCaBundle(profile, env) : undefined;
    const authorities = bundle && { path: bundle.value, role: `CA bundle (${bundle.source})` };
    const common = await openHttpCredentials(plan, env, isAistore && !anonymous, authorities);
    const aws = await openAwsCredentials(
      namedTarget(plan),
      env,
      isAistore || plan.files.token !== null ? 'optional' : 'needed',
    );
    return { ...common, ...(aws && { aws }) };
  },
  async renewCredentials(plan: Plan, env: Environment, old: Credentials): Promise<Credentials> {
    const common = await renewToken(env, old);
    if ((old.aws?.files ?? old.aws?.expiresAt) === undefined) return common;
    return {
      ...common,
      aws: (await openAwsCredentials(namedTarget(plan), env, old.aws?.files ? 'profile' : 'needed')) ?? old.aws,
    };
  },
  endpointToDenyToken,
  openProfiler: async (plan, credentials) =>
    new (await import('./minio-profiler.ts')).MinioProfiler(namedTarget(plan), credentials),
};

/**
 * An S3 endpoint that must not get the AIStore token, if the run has one: a path that ends in `/s3` proves nothing.
 * Throws if the user asked for the token by name.
 */
async function endpointToDenyToken(plan: Plan, credentials: Credentials): Promise<string | undefined> {
  const target = namedTarget(plan);
  if (target.embedded === 'always' || credentials.token === undefined) return undefined;
  const anonymous = (): Credentials => ({ ...credentials, token: undefined });
  const client = new ControlClient(target, anonymous);
  try {
    for (const endpoint of target.spread?.endpoints ?? [target.endpoint]) {
      if (await answersLikeAistore(client, gatewayBehind({ ...target, endpoint }, anonymous))) continue;
      if (plan.files.token === null) return endpoint;
      throw usageError(
        `-tokenfile is for AIStore, and ${endpoint} does not answer like one`,
        'Drop -tokenfile. If an AIStore is behind a proxy there, have the proxy pass /v1/health too.',
      );
    }
    return undefined;
  } finally {
    await client.close();
  }
}
