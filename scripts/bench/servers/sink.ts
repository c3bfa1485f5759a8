import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { type Rig, WORKERS } from '../rig.ts';
import { BUCKET_LIST, BUCKET_PROPS, gatewayFlags, type Server } from './server.ts';

/** Discards PUTs. It reads none until every worker has begun one, so all are truly in flight together. */
export async function startSink(_rig: Rig, objectSize: number): Promise<Server> {
  let held: IncomingMessage[] = [];
  let whole = 0;
  const server = createServer({ requestTimeout: 0 }, (request, reply) => {
    if (request.method !== 'PUT') {
      reply.writeHead(200, { 'Content-Type': 'application/json', 'Ais-Bucket-Props': BUCKET_PROPS }).end(BUCKET_LIST);
      return;
    }
    let received = 0;
    request.pause().on('data', (chunk: Buffer) => {
      received += chunk.length;
    });
    request.on('end', () => {
      if (received === objectSize) whole++;
      reply.end();
    });
    if (held.push(request) < WORKERS) return;
    for (const waiting of held) waiting.resume();
    held = [];
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    flags: gatewayFlags((server.address() as AddressInfo).port),
    slack: 0,
    async takeCount(): Promise<number> {
      const count = whole;
      whole = 0;
      return count;
    },
    async stop(): Promise<void> {
      server.close().closeAllConnections();
    },
  };
}
