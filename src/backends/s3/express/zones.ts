import { usageError } from '../../../errors.ts';
import type { Endpoint } from '../../../plan/endpoint.ts';
import type { Bucket } from '../../../plan/plan.ts';

const AWS_HOST =
  /^s3(?:express-[\w-]+?)?[.-](?:(dualstack)\.)?(?:([a-z]{2}(?:-[a-z]+)+-\d+)\.)?(amazonaws\.com(?:\.cn)?)$/;

/** A directory bucket, of S3 Express, is named `BASE--ZONE--x-s3`. */
export function zoneOf(bucket: string): string | undefined {
  return /--([a-z\d]+(?:-[a-z\d]+)*)--x-s3$/.exec(bucket)?.[1];
}

export function zoneOfAll(buckets: readonly Bucket[]): string | undefined {
  const zones = new Set(buckets.map(({ name }) => zoneOf(name)));
  if (zones.size === 1) return [...zones][0];
  throw usageError('a directory bucket goes only with others of its zone', 'Give each zone a run of its own.');
}

/** AWS serves a directory bucket only at its zone's endpoint. Another store's endpoint stays as it is. */
export function zonalEndpoint(endpoint: Endpoint, zone: string): Endpoint {
  const [, dualstack, region, domain] = AWS_HOST.exec(endpoint.host) ?? [];
  if (domain === undefined) return endpoint;
  if (region === undefined)
    throw usageError(`${endpoint.host} does not name the directory bucket's region`, `Give s3.REGION.${domain}.`);
  return { ...endpoint, host: [`s3express-${zone}`, dualstack, region, domain].filter(Boolean).join('.') };
}
