import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { open, type PlanChanges, udpServer } from './sample-run.ts';

vi.mock('node:dns/promises', async (original) => {
  const { lookup } = await original<typeof import('node:dns/promises')>();
  const unknown = Object.assign(new Error('getaddrinfo ENOTFOUND'), { code: 'ENOTFOUND' });
  return { lookup: (host: string) => (host === '127.0.0.1' ? lookup(host, { all: true }) : Promise.reject(unknown)) };
});

async function metricsOf(changes: PlanChanges = {}) {
  const { run, datagrams } = await open(changes);
  await run();
  const lines = () => datagrams.flatMap((datagram) => datagram.split('\n'));
  const values = (name: string) => lines().flatMap((line) => line.split(`-db.${name}:`).slice(1));
  // Each send sets this gauge, and the reset at exit sets it last of all.
  const sends = changes.stats?.intervalMs === null ? 1 : 2;
  await expect.poll(() => values('getmpdstream.throughput').length, { timeout: 4000 }).toBe(sends + 1);
  return { datagrams, lines: lines(), values };
}

test("sends aisloader's names with true values, and leaves every gauge at 0", async () => {
  const { values } = await metricsOf();
  expect(values('get.count')).toEqual(['1000|c', '0|c']);
  expect(values('getbatch.count')).toEqual(['0|c', '0|c']);
  expect(values('getmpdstream.count')).toEqual(['0|c', '0|c']);
  expect(values('put.errors')).toEqual(['0|c', '7|c']);
  expect(values('get.throughput')).toEqual(['102400|g', '0|g', '0|g']);
  expect(values('get.pending')).toEqual(['50.05|g', '0|g', '0|g']);
  expect(['latency', 'minlatency', 'maxlatency'].flatMap((name) => values(`put.${name}`))).toEqual([
    '0.5|ms',
    '0.25|ms',
    '0.75|ms',
  ]);
  expect(values('put.p999latency')).toEqual(['0.75|g', '0|g', '0|g']);
});

test('with intervals off, the totals are sent once', async () => {
  const { values } = await metricsOf({ stats: { intervalMs: null } });
  expect([values('get.count'), values('put.errors')]).toEqual([['1000|c'], ['7|c']]);
});

test("datagrams are small and plain, whatever Datadog's variables say", async () => {
  for (const name of ['DD_ENV', 'DD_TAGS', 'DD_ENTITY_ID', 'DD_EXTERNAL_ENV']) vi.stubEnv(name, 'a:b');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { datagrams, lines } = await metricsOf();
  for (const datagram of datagrams) expect(datagram.length).toBeLessThan(1400);
  for (const line of lines) expect(line).toMatch(/^aisloader\.node1_example_com-db\.\w+\.\w+:[\d.]+\|(c|g|ms)$/);
});

test('a host that does not resolve is a warning, or an error with -statsdprobe', async () => {
  const statsd = { host: 'nowhere.invalid', port: 1, probe: false };
  const { stderr, run } = await open({ stats: { statsd } });
  await run();
  expect(stderr.text).toMatch(/^Warning: .*nowhere.invalid.*does not resolve/);
  await expect(open({ stats: { statsd: { ...statsd, probe: true } } })).rejects.toThrow('does not resolve');
});

test('the probe tells a refused port from an open one', async () => {
  const probe = (port: number) => open({ stats: { statsd: { host: '127.0.0.1', port, probe: true } } });
  const listening = await udpServer();
  await expect(probe(listening.port)).resolves.toBeDefined();
  // A connected socket keeps its port, and refuses datagrams from anyone but its peer.
  const deaf = createSocket('udp4');
  onTestFinished(() => void deaf.close());
  deaf.connect(listening.port, '127.0.0.1');
  await once(deaf, 'connect');
  await expect(probe(deaf.address().port)).rejects.toThrow('nothing listens');
});
