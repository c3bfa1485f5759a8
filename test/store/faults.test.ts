import { expect, test } from 'vitest';
import { KiB, MiB, openStore, send } from './client.ts';

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

test('latency delays the leg that serves an object, on both faces', async () => {
  const store = await openStore(MiB, { latencyMs: 60 });
  expect(await timed(() => store.put('x', 'abc'))).toBeGreaterThanOrEqual(60);
  expect(await timed(() => send(store.url, 'GET', '/abc/x'))).toBeGreaterThanOrEqual(60);
});

test('redirects and listings are neither delayed nor failed', async () => {
  const store = await openStore(MiB, { latencyMs: 3_600_000, errorRate: 1 });
  expect((await send(store.url, 'GET', '/v1/objects/abc/x')).status).toBe(301);
  expect((await send(store.url, 'GET', '/s3/abc/x')).status).toBe(307);
  expect((await store.list()).entries).toBeNull();
});

test('reads and writes share one bandwidth', async () => {
  const store = await openStore(MiB, { bandwidth: 1000 * KiB });
  const body = Buffer.alloc(100 * KiB, 7);
  expect(await timed(() => store.put('x', body))).toBeGreaterThanOrEqual(100);
  const read = async () => expect((await store.object('GET', 'x')).bytes.equals(body)).toBe(true);
  expect(await timed(() => Promise.all([read(), read(), store.put('y', body)]))).toBeGreaterThanOrEqual(300);
});

test('a seed fixes which calls fail, and those change nothing', async () => {
  const failures = async (seed) => {
    const store = await openStore(MiB, { errorRate: 0.25, seed });
    const failed = [];
    for (let i = 0; i < 80; i++) {
      if ((await send(store.url, 'PUT', `/abc/${i}`, { body: 'x' })).status === 503) failed.push(i);
    }
    expect((await store.list()).entries).toHaveLength(80 - failed.length);
    return failed;
  };
  const first = await failures(1);
  // Three standard deviations of the binomial.
  expect(Math.abs(first.length - 20)).toBeLessThan(12);
  expect(await failures(1)).toEqual(first);
  expect(await failures(2)).not.toEqual(first);
});
