import { usageError } from '../../errors.ts';
import { planBucket } from '../../plan/bucket.ts';
import type { Endpoint } from '../../plan/endpoint.ts';
import { isAddress, parseEndpoints } from '../../plan/endpoint.ts';
import type { Settings } from '../../plan/option-table.ts';
import { group } from '../../plan/option-table.ts';
import type { CoreOptions } from '../../plan/options/index.ts';
import type { Bucket, Plan, Target } from '../../plan/plan.ts';
import { toggle } from '../../plan/value-types.ts';
import type { PlanningContext } from '../backend.ts';
import { addressAt, embeddedAddress, GATEWAY_FLAGS, isLocalGateway } from '../http/endpoints.ts';

export const S3_OPTIONS = group('Endpoint', {
  presign: { type: toggle, help: 'On direct S3, read and write through presigned URLs.' },
  encrypt: {
    type: toggle,
    otherwise: 'AIStore has no SSE-C. Name an S3 store with -s3endpoint, or drop it.',
    help: 'On direct S3 over TLS, have objects encrypted with SSE-C. The key follows from -seed, so it protects nothing.',
  },
});

type S3Settings = Settings<CoreOptions & typeof S3_OPTIONS>;

export interface S3Target extends Target {
  readonly pathStyle: boolean;
  readonly profile: string | null;
  readonly presign: boolean;
  /** With a customer's key: SSE-C. */
  readonly encrypt: boolean;
}

export function planS3(settings: S3Settings, context: PlanningContext): Pick<Plan, 'target' | 'bucket'> | undefined {
  const { embedded, presign = false, encrypt = false } = settings;
  if (!embedded && !settings.s3endpoint && !context.env.S3_ENDPOINT) return undefined;
  const source = settings.s3endpoint ? '-s3endpoint' : 'S3_ENDPOINT';
  const bucket = planBucket(settings, embedded ? undefined : source);
  if (bucket.provider !== 'aws' || bucket.namespace) return undefined;
  const address = embedded
    ? { pathStyle: true, profile: null, ...embeddedAddress(settings) }
    : namedAddress(settings, bucket, source, context);
  const target: S3Target = { api: 's3', presign, encrypt, ...address };
  return { bucket, target };
}

/** `source` is the flag or the variable that names the endpoint. */
function namedAddress(
  settings: S3Settings,
  bucket: Bucket,
  source: string,
  { env, warn }: PlanningContext,
): Omit<S3Target, 'api' | 'presign' | 'encrypt'> {
  // Scripts for aisloader may spell out the default gateway beside -s3endpoint.
  const isDefault = { ip: isLocalGateway(settings.ip), port: settings.port === 8080 };
  const clash = GATEWAY_FLAGS.find((name) => settings.given.has(name) && !(settings.s3endpoint && isDefault[name]));
  if (clash) {
    throw usageError(
      `-${clash} names an AIStore gateway, but ${source} asks for direct S3`,
      settings.s3endpoint ? 'Drop one of them.' : `Unset S3_ENDPOINT, or drop -${clash}.`,
    );
  }
  if (!settings.s3endpoint && env.AIS_ENDPOINT) warn('AIS_ENDPOINT is ignored, because S3_ENDPOINT is set.');
  const endpoints = parseEndpoints(source, settings.s3endpoint ?? env.S3_ENDPOINT ?? '').map((each) => ({
    ...each,
    scheme: each.scheme ?? likelyS3Scheme(each),
  }));
  const fitsInHost =
    /^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/.test(bucket.name) &&
    endpoints.every(({ host, path }) => !isAddress(host) && path === '');
  const pathStyle = Boolean(settings['s3-use-path-style']) || !fitsInHost;
  return { pathStyle, profile: settings.s3profile ?? null, ...addressAt(endpoints, settings) };
}

function likelyS3Scheme({ host, port }: Endpoint): 'http' | 'https' {
  if (port !== undefined) return port === 443 ? 'https' : 'http';
  return isAddress(host) || /(^|\.)localhost$/.test(host) ? 'http' : 'https';
}
