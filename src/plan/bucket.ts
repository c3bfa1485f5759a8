import { randomInt } from 'node:crypto';
import { usageError } from '../errors.ts';
import type { CoreSettings } from './options/index.ts';
import { PROVIDERS } from './options/target.ts';
import type { Bucket } from './plan.ts';
import { quote } from './user-text.ts';

const FORMS = 'Give a name, or a URI such as ais://abc, s3://abc, gs://abc, az://abc, oc://abc or ais://@remote/abc.';

/** `s3Source` is the flag or variable that asked for direct S3, if one did. */
export function planBucket(settings: CoreSettings, s3Source: string | undefined): Bucket {
  const { scheme, namespace, name } = splitUri(settings.bucket ?? '');
  const flagged = settings.given.has('provider') ? PROVIDERS[settings.provider] : undefined;
  if (scheme && flagged && flagged !== 'ais' && flagged !== scheme) {
    throw usageError(
      `-provider=${settings.provider} contradicts -bucket=${quote(settings.bucket ?? '')}`,
      'Drop -provider.',
    );
  }
  const bucket = { provider: scheme ?? flagged ?? (s3Source ? 'aws' : 'ais'), name, namespace };
  if (name === '') {
    if (s3Source)
      throw usageError(`direct S3 (${s3Source}) needs a bucket`, 'Name one that exists: -bucket=s3://NAME.');
    if (!isClusterBucket(bucket))
      throw usageError('a remote bucket needs a name', 'Name one that exists with -bucket.');
    return { ...bucket, name: randomName() };
  }
  // Ceph writes another tenant's bucket as tenant:name.
  if (!(s3Source ? /^[\w-][\w.:-]{0,254}$/ : /^[\w-][\w.-]{0,254}$/).test(name) || name.includes('..')) {
    throw usageError(
      `-bucket has a name that no store takes: ${quote(name)}`,
      'Use up to 255 letters, digits, "-", "_" and single dots, with no dot first.',
    );
  }
  if (s3Source && (bucket.provider !== 'aws' || namespace)) {
    throw usageError(
      `direct S3 (${s3Source}) cannot reach ${bucketUri(bucket)}`,
      `Use -bucket=s3://${name}, or go through AIStore without ${s3Source}.`,
    );
  }
  return bucket;
}

function splitUri(uri: string): { scheme: string | undefined; namespace: string; name: string } {
  const [, prefix, namespace = '', name = '', rest] =
    /^(?:([^/]*):\/\/)?(?:([@#][^/]*)\/?)?([^/]*)\/?(.*)$/s.exec(uri) ?? [];
  const scheme = Object.entries(PROVIDERS).find(([spelling]) => spelling === prefix?.toLowerCase())?.[1];
  if (prefix !== undefined && !scheme) throw usageError(`-bucket has an unknown provider: ${quote(prefix)}`, FORMS);
  if (!/^(@[\w-]+|@(?=#))?(#[\w.-]*)?$/.test(namespace)) {
    throw usageError(`-bucket has a bad namespace: ${quote(namespace)}`, FORMS);
  }
  if (rest || (name === '' && /\/\/\/|^\//.test(uri))) {
    throw usageError(
      `-bucket takes a bucket alone, not a path: ${quote(uri)}`,
      'Give a folder inside the bucket with -subdir.',
    );
  }
  return { scheme, namespace: namespace.replace(/^@(?=#)/, '').replace(/#$/, ''), name };
}

/** The name is not drawn from the seed, so that two runs with one seed do not share, and then destroy, a bucket. */
function randomName(): string {
  return `loader-${Array.from({ length: 12 }, () => String.fromCharCode(97 + randomInt(26))).join('')}`;
}

const SCHEMES: Readonly<Record<string, string>> = { ais: 'ais', aws: 's3', gcp: 'gs', azure: 'az', oci: 'oc' };

export function bucketUri({ provider, namespace, name }: Bucket): string {
  return `${SCHEMES[provider] ?? provider}://${namespace ? `${namespace}/` : ''}${name}`;
}

/** Whether the bucket lives in the AIStore cluster itself, not in a cloud or an attached cluster. */
export function isClusterBucket({ provider, namespace }: Bucket): boolean {
  return provider === 'ais' && !namespace.startsWith('@');
}
