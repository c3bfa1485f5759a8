import type { Fields } from '../../input/json.ts';
import { requireToken } from '../access.ts';
import { splitPath } from '../address.ts';
import { unsupported } from '../api-error.ts';
import type { Exchange } from '../exchange.ts';
import { NODE_IDS, type Role, type StoreNode, urlOf } from '../node.ts';
import { requirePermission } from '../permission.ts';
import { serveBatch } from './batch.ts';
import { serveBucket } from './buckets.ts';
import { readMessage, sendJson, textField } from './json.ts';
import { aisNeeds } from './needs.ts';
import { serveObject } from './objects.ts';

function clusterMap(exchange: Exchange, node: StoreNode): Fields {
  const describe = (role: Role): Fields => {
    const net = {
      node_ip_addr: exchange.request.socket.localAddress,
      daemon_port: String(node.ports[role]),
      direct_url: urlOf(role, exchange, node),
    };
    const daemon = { daemon_id: NODE_IDS[role], daemon_type: role === 'gateway' ? 'proxy' : 'target', flags: 0 };
    return { public_net: net, intra_data_net: net, intra_control_net: net, ...daemon };
  };
  return {
    pmap: { [NODE_IDS.gateway]: describe('gateway') },
    proxy_si: describe('gateway'),
    tmap: { [NODE_IDS.target]: describe('target') },
    uuid: 'embedded',
    version: '1',
  };
}

async function serveCluster(exchange: Exchange, node: StoreNode): Promise<void> {
  if (exchange.method !== 'GET') throw exchange.refuseMethod();
  const what = exchange.query.get('what');
  if (what === 'smap') return sendJson(exchange, clusterMap(exchange, node));
  if (what === 'status') return sendJson(exchange, node.jobs.status(textField(await readMessage(exchange), 'id')));
  throw unsupported(`${exchange.path}?what=${what ?? ''}`);
}

/** AIStore's own API: everything under `/v1/`. */
export async function serveAis(exchange: Exchange, node: StoreNode): Promise<void> {
  const [, resource, rest = ''] = /^\/v1\/([^/]*)\/?(.*)$/s.exec(exchange.path) ?? [];
  // Clients know an AIStore by this header, and send it their token only then.
  if (resource === 'health')
    return exchange.reply(200, { 'Ais-Node-Uptime': String(Math.round(performance.now() * 1e6)) });
  requireToken(exchange, node.access);
  const { bucketName, name } = splitPath(rest);
  if (node.webhook) {
    const needs = await aisNeeds(exchange, node.role === 'gateway', resource, { bucketName, name });
    await requirePermission(exchange, node.webhook, needs);
  }
  if (resource === 'objects') return serveObject(exchange, node, bucketName, name);
  if (resource === 'buckets' && !name) return serveBucket(exchange, node, bucketName);
  if (resource === 'ml' && bucketName === 'moss') return serveBatch(exchange, node, name);
  if (resource === 'daemon' || resource === 'cluster') return serveCluster(exchange, node);
  throw unsupported(exchange.path);
}
