import { usageError } from '../errors.ts';
import type { Plan } from '../plan/plan.ts';
import type { Access } from './access.ts';
import { answersLikeAistore, gatewayBehind } from './ais/cluster-state.ts';
import { ControlClient } from './control-client.ts';

/**
 * An S3 endpoint that must not get the AIStore token, if the run has one: a path that ends in `/s3` proves nothing.
 * Throws if the user asked for the token by name.
 */
export async function strangerToToken({ target, files }: Plan, access: Access): Promise<string | undefined> {
  if (target.api !== 's3' || target.embedded === 'always' || access.token === undefined) return undefined;
  const anonymous = (): Access => ({ ...access, token: undefined });
  const client = new ControlClient(target, anonymous);
  try {
    for (const endpoint of target.spread?.endpoints ?? [target.endpoint]) {
      if (await answersLikeAistore(client, gatewayBehind({ ...target, endpoint }, anonymous))) continue;
      if (files.token === null) return endpoint;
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
