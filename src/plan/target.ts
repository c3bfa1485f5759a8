import { usageError } from '../errors.ts';
import { requireFitting } from './api-support.ts';
import { type Endpoint, endpointUrl, isAddress, parseEndpoints } from './endpoint.ts';
import type { LoadSettings } from './options/load.ts';
import type { Bucket, Environment, Target } from './plan.ts';

type Warn = (text: string) => void;

const GATEWAY_FLAGS = ['ip', 'port'] as const;

/** The flag or variable that makes this a direct S3 run, if one does. */
export function s3SourceOf(settings: LoadSettings, env: Environment): string | undefined {
  if (settings.embedded) return undefined;
  if (settings.s3endpoint) return '-s3endpoint';
  return env.S3_ENDPOINT ? 'S3_ENDPOINT' : undefined;
}

export function planTarget(settings: LoadSettings, bucket: Bucket, env: Environment, warn: Warn): Target {
  const source = s3SourceOf(settings, env);
  let target: Target;
  if (settings.embedded) target = embeddedTarget(settings, bucket);
  else target = source ? s3Target(settings, bucket, source, env, warn) : aisTarget(settings, env, warn);
  requireFitting(settings, target);
  return target;
}

function embeddedTarget(settings: LoadSettings, { provider, namespace }: Bucket): Target {
  const clash = ([...GATEWAY_FLAGS, 's3endpoint'] as const).find((name) => settings.given.has(name));
  if (clash) throw usageError(`-embedded and -${clash} name different stores`, 'Drop one of them.');
  const common = { endpoint: '', spread: null, embedded: 'always', timeoutMs: settings.timeout || null } as const;
  if (provider === 'aws' && !namespace)
    return {
      api: 's3',
      pathStyle: true,
      profile: null,
      presign: settings.presign ?? false,
      encrypt: settings.encrypt ?? false,
      ...common,
    };
  if (provider === 'ais' && !namespace.startsWith('@'))
    return { api: 'ais', gateways: settings.randomproxy ? [] : null, ...common };
  throw usageError('-embedded has no remote buckets', 'Use -bucket=ais://NAME or -bucket=s3://NAME.');
}

function s3Target(settings: LoadSettings, bucket: Bucket, source: string, env: Environment, warn: Warn): Target {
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
  const endpoints = parseEndpoints(source, settings.s3endpoint ?? env.S3_ENDPOINT ?? '');
  const isDnsLabel = /^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/.test(bucket.name);
  return {
    api: 's3',
    pathStyle:
      Boolean(settings['s3-use-path-style']) ||
      endpoints.some(({ host, path }) => isAddress(host) || path !== '') ||
      !isDnsLabel,
    profile: settings.s3profile ?? null,
    presign: settings.presign ?? false,
    encrypt: settings.encrypt ?? false,
    ...spreadOver(
      endpoints.map((each) => ({ ...each, scheme: each.scheme ?? likelyS3Scheme(each) })),
      settings,
    ),
    embedded: 'never',
    timeoutMs: settings.timeout || null,
  };
}

function likelyS3Scheme({ host, port }: Endpoint): 'http' | 'https' {
  if (port !== undefined) return port === 443 ? 'https' : 'http';
  return isAddress(host) || /(^|\.)localhost$/.test(host) ? 'http' : 'https';
}

function aisTarget(settings: LoadSettings, env: Environment, warn: Warn): Target {
  if (settings['s3-use-path-style']) {
    throw usageError('-s3-use-path-style is only for direct S3', 'Add -s3endpoint, or drop it.');
  }
  if (settings.s3profile) warn('-s3profile is ignored without -s3endpoint.');
  const named =
    env.AIS_ENDPOINT || ([...GATEWAY_FLAGS, 'bucket', 'embedded'] as const).some((name) => settings.given.has(name));
  return {
    api: 'ais',
    gateways: settings.randomproxy ? [] : null,
    ...spreadOver(
      env.AIS_ENDPOINT
        ? gatewaysOfEnvironment(settings, env.AIS_ENDPOINT, warn)
        : parseEndpoints('-ip', settings.ip).map((each) => withPort(each, settings)),
      settings,
    ),
    embedded: named ? 'never' : 'fallback',
    timeoutMs: settings.timeout || null,
  };
}

function gatewaysOfEnvironment(settings: LoadSettings, text: string, warn: Warn): Endpoint[] {
  if (!isLocalGateway(settings.ip)) {
    throw usageError('-ip and AIS_ENDPOINT both name a gateway', 'Unset AIS_ENDPOINT, or drop -ip.');
  }
  const endpoints = parseEndpoints('AIS_ENDPOINT', text);
  for (const name of GATEWAY_FLAGS) {
    if (settings.given.has(name))
      warn(`-${name} is ignored, because AIS_ENDPOINT is set to ${endpoints.map(endpointUrl).join()}.`);
  }
  return endpoints;
}

function withPort(endpoint: Endpoint, { port, given }: LoadSettings): Endpoint {
  if (!given.has('port')) return endpoint.port || endpoint.path ? endpoint : { ...endpoint, port };
  if (endpoint.port && endpoint.port !== port) {
    throw usageError(`-ip has port ${endpoint.port}, but -port is ${port}`, 'Give the port once.');
  }
  return { ...endpoint, port };
}

function isLocalGateway(ip: string): boolean {
  return ip === 'localhost' || ip === '127.0.0.1';
}

function spreadOver(endpoints: readonly Endpoint[], settings: LoadSettings): Pick<Target, 'endpoint' | 'spread'> {
  const urls = [...new Set(endpoints.map(endpointUrl))];
  if (urls.length > 1 && settings.randomproxy) {
    throw usageError(
      '-randomproxy chooses its own gateways, so it takes one endpoint',
      'Drop it, or the other endpoints.',
    );
  }
  // Credentials are chosen once, for the first.
  if (new Set(endpoints.map(({ scheme = 'http', path }) => scheme + path)).size > 1) {
    throw usageError(
      'the endpoints differ in their scheme or their path',
      'Write the same in each, as in https://node{1...4}/s3.',
    );
  }
  return {
    endpoint: urls[0] as string,
    spread: urls.length > 1 ? { endpoints: urls, by: settings['host-select'] } : null,
  };
}
