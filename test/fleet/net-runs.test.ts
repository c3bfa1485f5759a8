import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { dialLink } from '../../src/fleet/link/dial.ts';
import { listenForLinks } from '../../src/fleet/link/listen.ts';
import { measureMesh } from '../../src/fleet/net/measure.ts';
import { ticketFor } from '../../src/fleet/net/protocol.ts';
import { Receiver } from '../../src/fleet/net/receiver.ts';
import { Sender } from '../../src/fleet/net/sender.ts';
import { serveMesh } from '../../src/fleet/net/service.ts';
import { loadKernelDrop } from '../../src/http/kernel-drop.ts';
import { runLoader } from '../support/loader.ts';

const secret = 's'.repeat(32);
const opening = { secret, index: 0, streams: 1, durationMs: 100, where: { name: 'localhost' } };

async function node(host: string, overrides = {}) {
  const common = { token: 'a-token-for-this-test', info: {} };
  const context = { env: {}, hostname: host, cores: 1, log: () => {}, authorize: async () => {} };
  const onLink = (link) => {
    void serveMesh(link, context);
    link.serve(overrides);
  };
  const listener = await listenForLinks({ ...common, host: '127.0.0.1', port: 0, onLink });
  const link = await dialLink(`ws://127.0.0.1:${listener.port}`, { ...common, onLink: () => {} });
  onTestFinished(() => listener.close());
  onTestFinished(() => link.close());
  return { host, link, confidential: false };
}

async function listening(onSocket) {
  const server = createServer(onSocket);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

const measure = (nodes, port = 0) =>
  measureMesh(nodes, { ...opening, port, network: '127.0.0.0/8', signal: new AbortController().signal, say() {} });

test('loader net -local reports each direction of each pair', async () => {
  const { status, stdout, stderr } = await runLoader(['net', '-local=3', '-port=0', '-duration=200ms', '-json']);
  expect(stderr).toContain('no traffic crossed a network');
  expect(status).toBe(0);
  const { hosts, links, total_bits_per_second } = JSON.parse(stdout);
  expect(hosts.map(({ address }) => address)).toEqual(Array(3).fill('127.0.0.1'));
  expect(new Set(links.map(({ from, to }) => `${from} ${to}`)).size).toBe(6);
  expect(total_bits_per_second).toBeGreaterThan(0);
});

test.each(['-duration=11m', '-network=10.0.0.0/33', '-port=80', '-local=1'])('%s is refused', async (flag) => {
  expect(await runLoader(['net', '-local=2', '-port=0', flag])).toMatchObject({ status: 2, stdout: '' });
});

test.each([
  ['reading', undefined],
  ['dropping in the kernel', await loadKernelDrop()],
])('a receiver counts every byte, %s', async (_, drop) => {
  const sockets = [];
  const port = await listening((socket) => sockets.push(socket) && socket.resume().write('!'));
  const receiver = new Receiver({ ...opening, streams: 2 }, drop);
  await receiver.connect('127.0.0.1', [{ index: 1, address: '127.0.0.1', port }]);
  receiver.beginCount();
  for (const socket of sockets) socket.end(Buffer.alloc(1_000_003));
  await Promise.all(sockets.map((socket) => once(socket, 'close')));
  expect(receiver.endCount().bytes).toEqual([2_000_006]);
});

test('a sender takes each ticket of its own run once, and no other', async () => {
  const sender = new Sender(opening);
  onTestFinished(() => sender.close());
  const port = await sender.listen('127.0.0.1', 0);
  const isWelcome = (ticket: Buffer) =>
    new Promise((resolve) => {
      const socket = connect(port, '127.0.0.1').on('error', () => {});
      socket.on('data', () => resolve(true)).on('close', () => resolve(false));
      socket.write(ticket);
    });
  expect(await isWelcome(ticketFor('another run', 0, 1, 0))).toBe(false);
  expect(await isWelcome(ticketFor(secret, 2, 1, 0))).toBe(false);
  expect(await isWelcome(Buffer.alloc(1000))).toBe(false);
  expect(await isWelcome(ticketFor(secret, 0, 1, 0))).toBe(true);
  expect(await isWelcome(ticketFor(secret, 0, 1, 0))).toBe(false);
  sender.start();
  expect(await isWelcome(ticketFor(secret, 0, 1, 1))).toBe(false);
});

test('a pair that cannot connect is named, and nothing is sent', async () => {
  const port = await listening((socket) => socket.resume().end());
  const steps = [];
  const b = await node('b', { 'net.listen': () => port, 'net.connect': () => [], 'net.start': () => steps.push(1) });
  await expect(measure([await node('a'), b])).rejects.toThrow(
    `a cannot connect to b (127.0.0.1 port ${port}: closed by the peer)`,
  );
  expect(steps).toEqual([]);
});

test('one test at a time, on a link and on a port', async () => {
  const [a, b, c] = await Promise.all(['a', 'b', 'c'].map((host) => node(host)));
  await expect(a.link.call('net.listen', 0)).rejects.toThrow('no network test is ready');
  await a.link.stream('net.open', opening)[Symbol.asyncIterator]().next();
  const port = await a.link.call<number>('net.listen', 0);
  await expect(measure([a, b])).rejects.toThrow('a: a network test is running already');
  const d = await node('d', { 'net.listen': () => 0 });
  await expect(measure([c, d], port)).rejects.toThrow(`c: port ${port} of 127.0.0.1 is in use`);
});

test.each([null, { ...opening, durationMs: 600_001 }, { ...opening, streams: 65 }, { ...opening, secret: '' }])(
  'a loader refuses to open %j',
  async (request) => {
    await expect((await node('a')).link.call('net.open', request)).rejects.toThrow('unusable request');
  },
);
