import { PROVIDERS } from '../../plan/options/target.ts';
import type { Bucket } from '../../plan/plan.ts';
import { ApiError } from '../api-error.ts';
import type { Exchange } from '../exchange.ts';

export function parseNamespace(text: string): { uuid: string; name: string } {
  const match = /^(?:@([\w.-]{0,64}))?(?:#([\w.-]{0,64}))?$/.exec(text);
  if (!match) throw new ApiError('badRequest', `namespace "${text}" is invalid: write @UUID#NAME`);
  return { uuid: match[1] ?? '', name: match[2] ?? '' };
}

/** The bucket of this name under the request's provider and namespace. */
export function bucketId({ query }: Exchange, name: string, ownProvider = ''): Bucket {
  const given = ownProvider || query.get('provider') || 'ais';
  const provider = Object.entries(PROVIDERS).find(([spelling]) => spelling === given)?.[1];
  if (!provider) throw new ApiError('badRequest', `provider "${given}" is unknown`);
  const space = parseNamespace(query.get('namespace') ?? '');
  return { provider, namespace: `${space.uuid && `@${space.uuid}`}${space.name && `#${space.name}`}`, name };
}
