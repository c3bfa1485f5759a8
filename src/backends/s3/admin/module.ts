import { usageError } from '../../../errors.ts';
import type { Environment, Plan } from '../../../plan/plan.ts';
import { answersLikeAistore, gatewayBehind } from '../../ais/cluster-api.ts';
import type { AdminModule } from '../../backend.ts';
import type { Credentials } from '../../credentials.ts';
import { ControlClient } from '../../http/control/client.ts';
import type { NamedTarget, StoreWording } from '../../http/control/connection-failure.ts';
import { openHttpCredentials, renewToken } from '../../http/credentials/open.ts';
import { isAisFace } from '../address.ts';
import { openAwsCredentials } from '../signing/aws-credentials.ts';
import type { S3Target } from '../target.ts';
import { S3Admin } from './admin.ts';

const WORDING: StoreWording = {
  title: 'S3',
  hint: 'Check -s3endpoint (or S3_ENDPOINT). For AIStore\'s own API use -ip and -port; its S3 face is at "/s3".',
};

export const S3_ADMIN: AdminModule = {
  openAdmin: (plan, credentials, notify) =>
    new S3Admin(plan, targetOf(plan), new ControlClient(targetOf(plan), credentials, notify), credentials),
  async openCredentials(plan: Plan, env: Environment): Promise<Credentials> {
    const isAistore = plan.target.embedded !== 'always' && isAisFace(plan.target.endpoint);
    const common = await openHttpCredentials(plan, env, isAistore);
    const aws = await openAwsCredentials(
      targetOf(plan),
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
      aws: (await openAwsCredentials(targetOf(plan), env, old.aws?.files ? 'profile' : 'needed')) ?? old.aws,
    };
  },
  endpointToDenyToken,
  openProfiler: async (plan, credentials) =>
    new (await import('./minio-profiler.ts')).MinioProfiler(targetOf(plan), credentials),
};

function targetOf({ target }: Plan): S3Target & NamedTarget {
  return { ...(target as S3Target), ...WORDING };
}

/**
 * An S3 endpoint that must not get the AIStore token, if the run has one: a path that ends in `/s3` proves nothing.
 * Throws if the user asked for the token by name.
 */
async function endpointToDenyToken(plan: Plan, credentials: Credentials): Promise<string | undefined> {
  const target = targetOf(plan);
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
