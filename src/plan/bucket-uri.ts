import type { Bucket, Provider } from './plan.ts';

const SCHEMES: Record<Provider, string> = { ais: 'ais', aws: 's3', gcp: 'gs', azure: 'az', oci: 'oc' };

export function bucketUri({ provider, namespace, name }: Bucket): string {
  return `${SCHEMES[provider]}://${namespace ? `${namespace}/` : ''}${name}`;
}

/** Whether the bucket lives in the AIStore cluster itself, not in a cloud or an attached cluster. */
export function isClusterBucket({ provider, namespace }: Bucket): boolean {
  return provider === 'ais' && !namespace.startsWith('@');
}
