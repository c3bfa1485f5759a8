import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { analyze, benchdataOf, busy, command, fileWith, logOf, newPath, packed, row, second } from './saved-files.ts';

const fixture = (name) => new URL(`../fixtures/saved/${name}`, import.meta.url).pathname;
const V1 = readFileSync(fixture('benchdata-v1.jsonl'), 'utf8');
const AGGREGATE = readFileSync(fixture('warp-aggregate-v2.json'), 'utf8');
const LOG = logOf(busy({ until: 3000, took: 100 }));

test('reads version 1 of the format', async () => {
  const { get, ...rest } = await analyze(fixture('benchdata-v1.jsonl'));
  expect(get).toMatchObject({ count: '9', errors: 1, ops_per_second: 3, min_latency: 1e6, max_latency: 1e6 });
  expect(rest).toMatchObject({ cut_short: false, ended_by: 'duration', settings: { numworkers: '1' } });
});

test('leaves the start, and all after the first worker left, out of the rates', async () => {
  const ticks = [
    second(0, 1, { counters: { workersStarting: 2 } }),
    ...[30, 0, 10, 20].map((count, i) => second(1000 + i * 1000, count)),
    second(5000, 1, { counters: { workersLeft: 1 } }),
    second(6000, 1),
  ];
  const path = fileWith(benchdataOf(ticks, { endpoint: 'http://a' }));
  const { get } = await analyze(path, '-analyze.host=http://a');
  expect(get).toMatchObject({ count: '63', ops_per_second: 15 });
  expect(['fastest', 'median', 'slowest'].map((rank) => get.segments[rank].ops_per_second)).toEqual([30, 10, 0]);
  expect((await analyze(path, '-analyze.skip=3s')).get).toMatchObject({ count: '32', ops_per_second: 15 });
  expect((await command('analyze', path, '-analyze.dur=100ms')).stderr).toContain('need a request log');
});

test('opens a saved run that was cut anywhere after its first line', async () => {
  for (let length = V1.indexOf('\n'); length < V1.length - 1; length += 37) {
    const seconds = V1.slice(0, length + 1).split('\n').length - 2;
    const { get, cut_short } = await analyze(fileWith(V1.slice(0, length)));
    expect([cut_short, Number(get.count)]).toEqual([true, [0, 2, 6, 8, 9][seconds]]);
  }
});

test('opens the whole frames of a cut log', async () => {
  const more = packed(LOG.slice(LOG.indexOf('\n') + 1));
  const { get, cut_short } = await analyze(fileWith(Buffer.concat([packed(LOG), more.subarray(0, -5)])));
  expect([get.count, cut_short]).toEqual(['30', true]);
});

test("reads warp's aggregates, and gives no percentiles for them", async () => {
  const { get, notes, settings, by_endpoint } = await analyze(fileWith(packed(AGGREGATE)));
  expect(get).toMatchObject({ count: '138', errors: 2, ops_per_second: 20, throughput: '20000' });
  expect(get).toMatchObject({ p50_latency: null, latency: null, segments: { fastest: { ops_per_second: 30 } } });
  expect(by_endpoint['http://b'].get).toMatchObject({ count: '38', ops_per_second: null });
  expect(notes.join()).toContain('cannot be rebuilt');
  expect(settings).toEqual({ benchmark: 'get', concurrent: '2', 'session-token': '***' });
});

const ZSTD = [0x28, 0xb5, 0x2f, 0xfd];
const runOfNewlines = Buffer.from([0x02, 0x00, 0x10, 0x20]);
test.each([
  ['an empty file', '', /is empty/],
  ['prose', 'Dear team,\n', /is not a saved run/],
  ['other JSON', '{"name": "x"}', /is JSON, but not a saved run/],
  ['a gzip file', Buffer.from('1f8b0800', 'hex'), /gzip/],
  ['a newer saved run', V1.replace('"version":1', '"version":2'), /version 2.*\n.*newer loader/],
  ['newer aggregates', AGGREGATE.replace('"v": 2', '"v": 3'), /version 3/],
  ['cut aggregates', AGGREGATE.slice(0, 300), /cut short/],
  ['a damaged second', V1.replace('"bytes":4000', '"bytes":-1'), /line 3 .*operations\.get\.bytes/],
  ['two runs in one', V1 + V1, /line 7 .*another run/],
  ['a bad time', LOG.replace('2026-01-05T12:00:00.000Z', '00:00.0'), /line 2 .*00:00\.0.* for start/],
  ['years of requests', logOf([row({ start: 0, took: 2 }), row({ start: 1e11, took: 2 })]), /spans more than/],
  ['a huge window', Buffer.from([...ZSTD, 0, 0xa0, 0, 0, 0]), /1\.0GiB of memory/],
  ['a wrong checksum', Buffer.from([...ZSTD, 0x24, 1, 9, 0, 0, 0x41, 1, 2, 3, 4]), /is damaged/],
  ['a bomb', Buffer.concat([Buffer.from([...ZSTD, 0, 0x38]), ...Array(9000).fill(runOfNewlines)]), /expands more/],
])('refuses %s', async (_, content, message) => {
  expect(await command('analyze', fileWith(content))).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test('says that a file is missing', async () => {
  expect((await command('analyze', newPath())).stderr).toContain('there is no such file');
});

test('answers any damage with figures or a clear message', async () => {
  const values = [
    '-1',
    '0',
    '1e999',
    '1e25',
    '0.5',
    'null',
    '{}',
    '[]',
    '""',
    '"__proto__"',
    '"constructor"',
    '"',
    '\n',
    '',
  ];
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(...values)), { minLength: 1, maxLength: 2 });
  const texts = fc.tuple(fc.constantFrom(V1, AGGREGATE, LOG), edits).map(([text, changes]) => {
    const parts = text.split(/("[^"]*"|\d+)/);
    for (const [at, value] of changes) parts[(at % (parts.length >> 1)) * 2 + 1] = value;
    return parts.join('');
  });
  const frame = packed(LOG);
  const frames = fc.tuple(fc.nat(frame.length - 1), fc.nat(255)).map(([at, byte]) => frame.with(at, byte));
  const property = fc.asyncProperty(fc.oneof({ arbitrary: texts, weight: 3 }, frames), async (content) => {
    const { status, stdout, stderr } = await command('analyze', fileWith(content), '-requests');
    expect(stdout + stderr).not.toMatch(/unexpected failure|NaN|Infinity|undefined/);
    expect(status).toBe(stderr ? 2 : 0);
  });
  await fc.assert(property, { seed: 6, numRuns: 300 });
});
