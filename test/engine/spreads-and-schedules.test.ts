import { mkdtemp, readFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { decompress } from 'fzstd';
import { expect, test } from 'vitest';
import { CounterRng } from '../../namegetter/counter-rng.ts';
import { drawSize } from '../../src/data/sizes.ts';
import { IDLE } from '../../src/metrics/snapshot.ts';
import { Stability } from '../../src/metrics/stability.ts';
import { planOf, refusalOf } from '../plan/planning.ts';
import { load } from '../support/load.ts';
import { numbered, recordingServer } from '../support/servers.ts';

const after = (ms) => () => setTimeout(ms, false);

test.each([
  ['roundrobin', (slow) => slow === 100],
  ['leastbusy', (slow) => slow < 50],
])('-host-select=%s shares 200 reads between a fast and a slow endpoint', async (how, isRight) => {
  const names = numbered(200);
  const [fast, slow] = [await recordingServer({ names }), await recordingServer({ names, answer: after(100) })];
  const flags = [`-ip=${fast.url},${slow.url}`, '-bucket=b', '-cleanup=false', '-epochs=1', `-host-select=${how}`];
  const { totals } = await load(flags);
  expect(slow.calls.length).toSatisfy(isRight);
  expect([fast, slow].map(({ url }) => Number(totals.by_endpoint[url].get.count))).toEqual([
    fast.calls.length,
    slow.calls.length,
  ]);
  expect(totals.by_endpoint[slow.url].get.min_latency).toBeGreaterThan(98e6);
});

test('figures come by size class', async () => {
  const server = await recordingServer();
  const { totals } = await load(server.flags, '-pctput=100', '-maxputs=60', '-size-dist=1023:1,4k:1,16383:1');
  const sent = (least, most) =>
    `${server.calls.filter(({ body }) => body.length >= least && body.length <= most).length}`;
  expect(totals.by_size.map(({ min_size, max_size, put }) => [min_size, max_size, put.count])).toEqual([
    [0, 1023, sent(0, 1023)],
    [4096, 16_383, sent(4096, 16_383)],
  ]);
});

test.each([
  ['-size-dist=4KiB:70,1MiB:30', 4096, 0.7],
  ['-size-dist=log2 -minsize=1k -maxsize=1M', 4096, 0.2],
  // One standard deviation, a sixth of twelve doublings, above the median of 64 KiB.
  ['-size-dist=lognormal -minsize=1k -maxsize=4M', 256 * 1024, 0.8413],
])('under %s, the share of sizes up to %i is %f', (line, limit, share) => {
  const [{ objects }, rng] = [planOf(line), new CounterRng('seed')];
  const sizes = Array.from({ length: 40_000 }, (_, i) => drawSize(objects, rng, i));
  expect(Math.abs(sizes.filter((size) => size <= limit).length / sizes.length - share)).toBeLessThan(0.01);
  expect(sizes.filter((size) => size < objects.minSize || size > objects.maxSize)).toEqual([]);
});

test('the warm-up is in neither the totals nor the request log, whose names stay text', async () => {
  const server = await recordingServer({ names: ['=1+1\t"%'], answer: after(10) });
  const path = join(await mkdtemp(join(tmpdir(), 'loader-test-')), 'log.csv.zst');
  const { totals } = await load(server.flags, '-warmup=1s', '-duration=1s', `-oplog=${path}`, '-threads=2');
  expect(Number(totals.get.count) + Number(totals.warmup.get.count)).toBe(server.calls.length);
  expect(Date.parse(totals.get.start_time) - Date.parse(totals.warmup.get.start_time)).toBe(1000);
  const [header, ...rows] = Buffer.from(decompress(await readFile(path)))
    .toString()
    .trimEnd()
    .split('\n')
    .map((line) => line.split('\t'));
  const column = (name) => rows.map((row) => row[header.indexOf(name)]);
  expect([`${new Set(column('idx')).size}`, new Set(column('file'))]).toEqual([
    totals.get.count,
    new Set(["'=1+1%09%22%25"]),
  ]);
  expect(Math.max(...column('duration_ns'))).toBe(totals.get.max_latency);
});

test('-syncstart holds the load until its time', async () => {
  const server = await recordingServer({ names: ['a'] });
  const at = new Date(Math.ceil(Date.now() / 1000) * 1000 + 2000);
  const { totals } = await load(server.flags, '-epochs=1', `-syncstart=${at.toTimeString().slice(0, 8)}`);
  expect(Date.parse(totals.get.start_time)).toBeGreaterThanOrEqual(at.getTime() - 5);
});

test.each([
  ['steady', () => 100, 10],
  ['within the tolerance', (second) => 100 + (second % 2) * 5, 10],
  ['slow for its first 5 s', (second) => (second < 5 ? 20 : 100), 15],
  ['ever growing', (second) => 1.03 ** second, undefined],
  ['idle', () => 0, undefined],
])('a run that is %s is stable after so many seconds', (_, bytesIn, seconds) => {
  const stability = new Stability({ percent: 7.5, durationMs: 10_000 });
  const tick = (second) => ({ operations: { get: { ...IDLE, bytes: bytesIn(second) } } });
  expect(Array.from({ length: 100 }, (_, i) => i + 1).find((second) => stability.add(tick(second - 1)))).toBe(seconds);
});

test('-autoterm ends a steady run', async () => {
  const server = await recordingServer({ names: ['a'], answer: after(20) });
  const { totals } = await load(server.flags, '-duration=50s', '-autoterm', '-autoterm.dur=2s', '-autoterm.pct=30');
  expect(totals.ended_by).toBe('autoterm');
});

test.each([
  ['-pctput=60 -pctstat=41', 'add up to 101'],
  ['-pctdelete=5', '-delete-existing'],
  ['-pctdelete=5 -pctput=5 -epochs=1', 'cannot go with -epochs'],
  ['-size-dist=4k:1 -maxsize=1M', 'names the sizes itself'],
  ['-size-dist=4k:0', 'weights'],
  ['-ip=http://a,https://b', 'differ in their scheme'],
  ['-ip=a{1...257}', 'more than 256'],
  ['-warmup=1.5s', 'whole number of seconds'],
  ['-syncstart=24:00', 'time of day'],
  ['-benchdata=a -oplog=./a', 'would overwrite'],
])('%s is refused', (line, cause) => {
  expect(refusalOf(() => planOf(line))).toContain(cause);
});
