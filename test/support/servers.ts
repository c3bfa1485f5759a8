import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** Listens on a free loopback port until the test ends. */
export async function listen(server, scheme = 'http') {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address();
  return { url: `${scheme}://127.0.0.1:${port}`, port, sockets, server };
}

export function httpServer(handler) {
  return listen(createServer(handler));
}

/** Calls `onHead(socket, head)` for each request's head. It is for requests whose bodies hold no blank line. */
export function rawServer(onHead) {
  return listen(
    createTcpServer({ noDelay: true }, (socket) => {
      let text = '';
      socket.on('data', (data) => {
        text += data.toString('latin1');
        const end = text.indexOf('\r\n\r\n');
        if (end < 0) return;
        const head = text.slice(0, end);
        text = '';
        onHead(socket, head);
      });
    }),
  );
}

export async function bodyOf(request) {
  return Buffer.concat(await request.toArray());
}

/**
 * Just enough of AIStore, written apart from the embedded store, that notes every object call.
 * `answer(call, response)` may answer one itself, and then returns true.
 */
export async function recordingServer({ names = [], size = 10, answer = (_call, _response) => false } = {}) {
  const objects = new Map(names.map((name) => [name, Buffer.alloc(size)]));
  const calls = [];
  const actions = [];
  const listening = await httpServer(async (request, response) => {
    const [path, query] = request.url.split('?');
    const body = await bodyOf(request);
    if (!path.startsWith('/v1/objects/')) {
      const { action, value } = body.length ? JSON.parse(body) : {};
      if (action) actions.push(action);
      if (path === '/v1/buckets') return response.end('[{"name":"b","provider":"ais"}]');
      const entries = [...objects]
        .filter(([name]) => name.startsWith(value?.prefix ?? ''))
        .map(([name, bytes]) => ({ name, size: String(bytes.length) }))
        .sort((a, b) => Buffer.compare(Buffer.from(a.name), Buffer.from(b.name)));
      return response.end(JSON.stringify({ entries, continuation_token: '', uuid: 'u' }));
    }
    const name = decodeURIComponent(path.slice('/v1/objects/b/'.length));
    const call = { method: request.method, name, query: new URLSearchParams(query), headers: request.headers, body };
    calls.push(call);
    if (await answer(call, response)) return;
    if (request.method === 'PUT') objects.set(name, body);
    else if (!objects.has(name)) response.statusCode = 404;
    response.end(request.method === 'PUT' ? '' : objects.get(name));
  });
  return {
    ...listening,
    objects,
    calls,
    actions,
    flags: ['-ip=127.0.0.1', `-port=${listening.port}`, '-bucket=b', '-cleanup=false'],
    namesOf: (method) => calls.filter((call) => call.method === method).map(({ name }) => name),
  };
}

export function countEach(values) {
  const counts = new Map();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

export function numbered(count, prefix = 'object-') {
  return Array.from({ length: count }, (_, i) => `${prefix}${i}`);
}
