import { encodeComponent } from '../../http/origin.ts';
import type { Bucket } from '../../plan/plan.ts';

/** The query that tells a bucket from others of its name. */
export function bucketQuery({ provider, namespace }: Bucket): string {
  return `provider=${provider}${namespace ? `&namespace=${encodeComponent(namespace)}` : ''}`;
}

/** What follows `/v1/` in a call on the bucket itself. */
export function bucketRoute(bucket: Bucket): string {
  return `buckets/${encodeComponent(bucket.name)}?${bucketQuery(bucket)}`;
}

/** What goes between `/v1/` and an object's escaped name. */
export function objectFolder({ name }: Bucket): string {
  return `objects/${encodeComponent(name)}/`;
}

/** AIStore folds `//` in a path and garbles control characters in a redirect, so a call could reach another object. */
export function fitsInPath(name: string): boolean {
  return !/\p{Cc}|\/\/|^\//u.test(name);
}
