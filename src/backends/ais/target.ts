import { usageError } from '../../errors.ts';
import { isClusterBucket, planBuckets } from '../../plan/bucket.ts';
import type { Endpoint } from '../../plan/endpoint.ts';
import { endpointUrl, parseEndpoints } from '../../plan/endpoint.ts';
import type { Settings } from '../../plan/option-table.ts';
import { group } from '../../plan/option-table.ts';
import type { CoreOptions, CoreSettings } from '../../plan/options/index.ts';
import type { Store } from '../../plan/plan.ts';
import { toggle } from '../../plan/value-types.ts';
import type { PlanningContext } from '../backend.ts';
import { addressAt, embeddedAddress, GATEWAY_FLAGS, isLocalGateway } from '../http/endpoints.ts';

export const AIS_OPTIONS = group('Endpoint', {
  randomproxy: { type: toggle, help: 'Send each request to a random gateway from the cluster map.' },
});

export function planAis(settings: Settings<CoreOptions & typeof AIS_OPTIONS>, { env, warn }: PlanningContext): Store {
  const buckets = planBuckets(settings, undefined);
  const own = { api: 'ais', gateways: settings.randomproxy ? [] : null };
  if (settings.embedded) {
    const target = { ...own, ...embeddedAddress(settings) };
    if (isClusterBucket(buckets.bucket)) return { ...buckets, target };
    throw usageError('-embedded has no remote buckets', 'Use -bucket=ais://NAME or -bucket=s3://NAME.');
  }
  if (settings['s3-use-path-style'])
    throw usageError('-s3-use-path-style is only for direct S3', 'Add -s3endpoint, or drop it.');
  if (settings.s3profile) warn('-s3profile is ignored without -s3endpoint.');
  const endpoints = env.AIS_ENDPOINT
    ? gatewaysOfEnvironment(settings, env.AIS_ENDPOINT, warn)
    : parseEndpoints('-ip', settings.ip).map((each) => withPort(each, settings));
  const address = addressAt(endpoints, settings);
  if (address.spread && settings.randomproxy) {
    throw usageError(
      '-randomproxy chooses its own gateways, so it takes one endpoint',
      'Drop it, or the other endpoints.',
    );
  }
  const named =
    env.AIS_ENDPOINT || ([...GATEWAY_FLAGS, 'bucket', 'embedded'] as const).some((name) => settings.given.has(name));
  return { ...buckets, target: { ...own, ...address, embedded: named ? 'never' : 'fallback' } };
}

function gatewaysOfEnvironment(settings: CoreSettings, text: string, warn: PlanningContext['warn']): Endpoint[] {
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

function withPort(endpoint: Endpoint, { port, given }: CoreSettings): Endpoint {
  if (!given.has('port')) return endpoint.port || endpoint.path ? endpoint : { ...endpoint, port };
  if (endpoint.port && endpoint.port !== port) {
    throw usageError(`-ip has port ${endpoint.port}, but -port is ${port}`, 'Give the port once.');
  }
  return { ...endpoint, port };
}
