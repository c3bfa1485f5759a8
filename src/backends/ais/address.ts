import { encodeComponent } from '../../http/encode.ts';
import type { Bucket } from '../../plan/plan.ts';

/** The query that tells a bucket from others of its name. */
export function bucketQuery({ provider, namespace }: Bucket): string {
  return `provider=${provider}${namespace ? `&namespace=${encodeComponent(namespace)}` : ''}`;
}

/** What goes between `/v1/` and an object's escaped name. */
export function objectFolder({ name }: Bucket): string {
  return `objects/${encodeComponent(name)}/`;
}
