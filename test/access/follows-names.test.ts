import { spawnSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { describe, expect, onTestFinished, test } from 'vitest';
import { runWithin } from '../bad-day/rough-run.ts';
import { fileWith } from '../input/temp-file.ts';
import { parseRun } from '../support/loader.ts';
import { numbered } from '../support/servers.ts';
import { makeCertificates } from './certificates.ts';

const canMount = spawnSync('unshare', ['-rm', 'mount', '--bind', '/etc/hosts', '/etc/hosts']).status === 0;
if (!canMount) process.stderr.write('Skipping tests: a resolver of their own takes a mount namespace (unshare -rm)\n');

const certificates = makeCertificates();
const addressOf = (node) => `127.0.0.${10 + node}`;
const hostsWith = (nodes) => nodes.map((node) => `${addressOf(node)} store.test\n`).join('');

/** Servers on one port of several addresses, each with the requests that it got. */
async function cluster(nodes, tls = false) {
  const servers = {};
  let port = 0;
  for (const node of nodes) {
    const requests = [];
    const answer = ({ url, headers, socket }, response) => {
      if (url.includes('object-')) requests.push(`${headers.host} ${socket.servername ?? ''}`);
      // Every range gets a wrong answer.
      response.writeHead(headers.range ? 500 : 200, { 'Content-Length': 1 }).end('x');
    };
    const server = tls ? createTlsServer(certificates.server, answer) : createServer(answer);
    await once(server.listen(port, addressOf(node)), 'listening');
    const stop = () => void server.close().closeAllConnections();
    onTestFinished(stop);
    port = server.address().port;
    servers[node] = { requests, stop };
  }
  return { servers, port };
}

/** The system's own resolver answers from `hosts`, which may be rewritten meanwhile. */
async function runWith(hosts, flags, script = '') {
  const load = ['-bucket=s3://b', `-filelist=${fileWith(numbered(100).join('\n'))}`, '-cleanup=false', '-json'];
  const setUp = `mount --bind ${hosts} /etc/hosts && ${script} exec "$@"`;
  return parseRun(await runWithin(setUp, [...load, ...flags], { launcher: ['unshare', '-rm'] }));
}

describe.skipIf(!canMount)('a name with several addresses', () => {
  test('has its load spread, under its own name, and the results count what each address got', async () => {
    const { servers, port } = await cluster([1, 2, 3, 4], true);
    const { status, stderr, totals } = await runWith(
      fileWith(hostsWith([1, 2, 3, 4])),
      [`-s3endpoint=https://store.test:${port}`, '-epochs=4', '-numworkers=8', '-threads=2'],
      `AIS_CLIENT_CA=${certificates.path('ca.crt')}`,
    );
    expect(status, stderr).toBe(0);
    for (const [node, { requests }] of Object.entries(servers)) {
      expect(requests.length).toBeGreaterThan(400 / 4 / 2);
      expect(new Set(requests)).toEqual(new Set([`store.test:${port} store.test`]));
      expect(totals.by_address[`${addressOf(Number(node))}:${port}`].get.count).toBe(String(requests.length));
    }
  });

  test('has its failures counted by address, and its parts only in their objects', async () => {
    const { port } = await cluster([1, 2]);
    const flags = [
      `-s3endpoint=http://store.test:${port}`,
      '-epochs=1',
      '-pctmpdstream=100',
      '-mpdstream-chunk-size=1',
    ];
    const { totals } = await runWith(fileWith(hostsWith([1, 2])), flags);
    const addresses = Object.values(totals.by_address);
    expect([totals.get_part.errors, addresses.some((each) => each.get_part)]).toEqual([100, false]);
    expect(addresses[0].get_mpdstream.errors + addresses[1].get_mpdstream.errors).toBe(100);
  });

  test('loses no request to a dead one, which is named once', async () => {
    const { servers, port } = await cluster([2, 3]);
    const flags = [`-s3endpoint=http://store.test:${port}`, '-epochs=1', '-numworkers=2', '-threads=2'];
    const { status, totals } = await runWith(fileWith(hostsWith([1, 2, 3])), flags);
    expect([status, servers[2].requests.length + servers[3].requests.length]).toEqual([0, 100]);
    expect(totals.warnings.filter((text) => text.includes('127.0.0.11'))).toEqual([
      expect.stringContaining('refuses connections'),
    ]);
  });

  test('is looked up again: a new address gets load, and one that dies gets no more', async () => {
    const { servers, port } = await cluster([1, 2, 3]);
    const hosts = fileWith(hostsWith([1, 2]));
    const running = runWith(hosts, [
      `-s3endpoint=http://store.test:${port}`,
      '-rate=20',
      '-duration=13s',
      '-threads=1',
    ]);
    await expect.poll(() => servers[1].requests.length, { timeout: 20_000 }).toBeGreaterThan(5);
    writeFileSync(hosts, hostsWith([1, 2, 3]));
    servers[1].stop();
    const { totals } = await running;
    // One may have been on its way.
    expect(totals.get.errors).toBeLessThanOrEqual(1);
    expect(servers[3].requests.length).toBeGreaterThan(10);
    expect(Object.keys(totals.by_address)).toHaveLength(3);
  });
});

test.skipIf(!canMount)("StatsD's name is followed to its new address, and each count goes to one of them", async () => {
  const counts = { 1: 0, 2: 0 };
  let statsdPort = 0;
  for (const node of [1, 2]) {
    const socket = createSocket('udp4').on('message', (lines) => {
      counts[node] += Number(/\.get\.count:(\d+)/.exec(String(lines))?.[1] ?? 0);
    });
    await once(socket.bind(statsdPort, addressOf(node)), 'listening');
    onTestFinished(() => void socket.close());
    statsdPort = socket.address().port;
  }
  const { port } = await cluster([5]);
  const hosts = fileWith(hostsWith([1]));
  const running = runWith(
    hosts,
    [`-s3endpoint=http://${addressOf(5)}:${port}`, '-rate=20', '-duration=8s', '-statsinterval=1', '-threads=1'],
    `set -- "$@" -statsdip=store.test -statsdport=${statsdPort} &&`,
  );
  await expect.poll(() => counts[1], { timeout: 20_000 }).toBeGreaterThan(0);
  writeFileSync(hosts, hostsWith([2]));
  const { totals } = await running;
  await expect.poll(() => counts[1] + counts[2]).toBe(Number(totals.get.count));
  expect(counts[2]).toBeGreaterThan(0);
});
