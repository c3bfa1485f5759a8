import type { Bucket, Provider } from '../../plan/plan.ts';
import type { Exchange } from '../exchange.ts';
import { Refusal } from '../refusal.ts';

const PROVIDERS = new Map<string, Provider>([
  ['ais', 'ais'],
  ['aws', 'aws'],
  ['s3', 'aws'],
  ['gcp', 'gcp'],
  ['gs', 'gcp'],
  ['azure', 'azure'],
  ['az', 'azure'],
  ['oci', 'oci'],
  ['oc', 'oci'],
]);

export function parseNamespace(text: string): { uuid: string; name: string } {
  const match = /^(?:@([\w.-]{0,64}))?(?:#([\w.-]{0,64}))?$/.exec(text);
  if (!match) throw new Refusal('badRequest', `namespace "${text}" is invalid: write @UUID#NAME`);
  return { uuid: match[1] ?? '', name: match[2] ?? '' };
}

/** The bucket of this name under the request's provider and namespace. */
export function bucketId({ query }: Exchange, name: string, ownProvider = ''): Bucket {
  const given = ownProvider || query.get('provider') || 'ais';
  const provider = PROVIDERS.get(given);
  if (!provider) throw new Refusal('badRequest', `provider "${given}" is unknown`);
  const space = parseNamespace(query.get('namespace') ?? '');
  return { provider, namespace: `${space.uuid && `@${space.uuid}`}${space.name && `#${space.name}`}`, name };
}
