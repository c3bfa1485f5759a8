import { LoaderError } from '../../errors.ts';
import { type Fields, fieldsOf, isRecord, parseJson } from '../../input/json.ts';
import type { ClusterState } from '../admin.ts';
import type { Credentials } from '../credentials.ts';
import type { Call, ControlClient } from '../http/control/client.ts';
import type { NamedTarget } from '../http/control/connection-failure.ts';
import { Gateway } from './gateway.ts';

const REBALANCING = 8;
const IN_MAINTENANCE_OR_LEAVING = 0b1100;

/** The gateway whose S3 face `target` may be. */
export function gatewayBehind(target: NamedTarget, credentials: () => Credentials): Gateway {
  return new Gateway({ ...target, endpoint: target.endpoint.replace(/\/s3$/, '') }, credentials);
}

/** Asks with no token, which AIStore allows even when it demands one for all else. */
export function answersLikeAistore(client: ControlClient, gateway: Gateway): Promise<boolean> {
  return client.ask(healthCall(gateway, 'health'), ({ header }) => header('ais-node-uptime') !== undefined);
}

export async function readClusterState(client: ControlClient, gateway: Gateway): Promise<ClusterState> {
  const health = await client.ask(healthCall(gateway, 'health?cii=true'), ({ ok, body }) =>
    ok ? fieldsOf(parseJson(body)) : undefined,
  );
  const [map, rebalance] = [fieldsOf(health?.smap), fieldsOf(health?.rmd)];
  return {
    version: health ? [map.uuid, map.version, rebalance.version].join('/') : null,
    rebalancing: (Number(health?.flags) & REBALANCING) !== 0,
    targets: health?.smap ? await activeTargets(client, gateway) : null,
  };
}

/** The nodes of a cluster map that take requests. */
export function activeNodes(nodes: Fields): [id: string, node: Fields][] {
  return Object.entries(nodes).flatMap(([id, node]): [string, Fields][] =>
    isRecord(node) && (Number(node.flags ?? 0) & IN_MAINTENANCE_OR_LEAVING) === 0 ? [[id, node]] : [],
  );
}

async function activeTargets(client: ControlClient, gateway: Gateway): Promise<string[] | null> {
  const call = { ...gateway.call('GET', 'daemon?what=smap'), hasFallback: true };
  try {
    const { tmap } = await client.ask(call, ({ ok, body }) => fieldsOf(ok && parseJson(body)));
    return isRecord(tmap) ? activeNodes(tmap).map(([id]) => id) : null;
  } catch (error) {
    if (error instanceof LoaderError) return null;
    throw error;
  }
}

function healthCall(gateway: Gateway, route: string): Call {
  return { ...gateway.call('GET', route), headers: () => ({}), hasFallback: true };
}
