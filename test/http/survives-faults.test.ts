import { once } from 'node:events';
import { expect, test } from 'vitest';
import { clientFor } from '../support/http-client.ts';
import { rawServer } from '../support/servers.ts';

const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';
const LARGE = Buffer.alloc(64 * 1024 * 1024);

test.each([
  ['connection_reset', (socket) => socket.resetAndDestroy()],
  ['connection_reset', (socket) => socket.end('HTTP/1.1 200')],
  ['cut_body', (socket) => socket.end(OK.slice(0, -1))],
  ['bad_reply', (socket) => socket.write('hello\r\n')],
  ['timeout', (socket) => socket.write(OK.slice(0, -1))],
])('reports %s, and does not retry', async (kind, misbehave) => {
  const { url, sockets } = await rawServer(misbehave);
  await expect(clientFor(url, { timeoutMs: 1000 }).get()).rejects.toMatchObject({ kind });
  expect(sockets.size).toBe(1);
});

test('reports a refused connection', async () => {
  const { url, server } = await rawServer(() => {});
  await once(server.close(), 'close');
  await expect(clientFor(url).get()).rejects.toMatchObject({ kind: 'connection_refused' });
});

test('retries once, and visibly, on a kept-alive socket that the server had closed', async () => {
  const { url, sockets } = await rawServer((socket) => socket.write(OK));
  const client = clientFor(url);
  await client.get();
  for (const socket of sockets) socket.destroy();
  expect((await client.get()).bytes).toBe(2);
  expect([client.seen.staleRetries, sockets.size]).toEqual([1, 2]);
});

test('does not retry a second time', async () => {
  let requests = 0;
  const { url } = await rawServer((socket) => (requests++ === 0 ? socket.write(OK) : socket.destroy()));
  const client = clientFor(url);
  await client.get();
  await expect(client.get()).rejects.toMatchObject({ kind: 'connection_reset' });
  expect(requests).toBe(3);
});

test('does not retry a request that the server worked on before it hung up', async () => {
  let requests = 0;
  const { url } = await rawServer((socket) =>
    requests++ === 0 ? socket.write(OK) : setTimeout(() => socket.destroy(), 1100),
  );
  const client = clientFor(url);
  await client.get();
  await expect(client.get()).rejects.toMatchObject({ kind: 'connection_reset' });
  expect(requests).toBe(2);
});

test('does not take surplus bytes for the next reply', async () => {
  const { url, sockets } = await rawServer((socket) => socket.write(`${OK}HTTP/1.1 500 Late\r\n`));
  const client = clientFor(url);
  const statuses = [(await client.get()).head.status, (await client.get()).head.status];
  expect([statuses, sockets.size]).toEqual([[200, 200], 2]);
});

test('reads an early refusal of an upload, though the server hangs up at once', async () => {
  const { url } = await rawServer((socket) =>
    socket.write('HTTP/1.1 403 No\r\nContent-Length: 6\r\n\r\ndenied', () => socket.destroy()),
  );
  const client = clientFor(url);
  for (let i = 0; i < 20; i++) expect(await client.put(LARGE)).toMatchObject({ errorText: 'denied' });
});

test('does not count an upload that was acknowledged before it was sent', async () => {
  const { url } = await rawServer((socket) => socket.pause().end('HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n'));
  await expect(clientFor(url).put(LARGE)).rejects.toMatchObject({ kind: 'early_reply' });
});
