import { expect, test } from 'vitest';
import { runJson } from '../support/loader.ts';
import { countEach, numbered, recordingServer } from '../support/servers.ts';

const TWO_THREADS = ['-threads=2', '-numworkers=8'];
const SMALL = ['-minsize=100', '-maxsize=100'];

test.each([
  ['PermShuffle', []],
  ['PermAffinePrime', ['-perm-shuffle-max=10']],
])('three epochs on two threads read every name three times, under %s', async (_, flags) => {
  const names = numbered(500);
  const server = await recordingServer({ names });
  const { status, totals } = await runJson([...server.flags, ...TWO_THREADS, '-epochs=3', ...flags]);
  expect(countEach(server.namesOf('GET'))).toEqual(new Map(names.map((name) => [name, 3])));
  expect([status, totals.ended_by, totals.get.count, totals.get.bytes]).toEqual([0, 'epochs', '1500', '15000']);
});

test('an epoch beside writes reads each listed name once, and repeats none', async () => {
  const names = numbered(300);
  const server = await recordingServer({ names });
  const { totals } = await runJson([...server.flags, ...TWO_THREADS, ...SMALL, '-epochs=1', '-pctput=60']);
  const reads = server.namesOf('GET');
  expect(reads).toEqual(expect.arrayContaining(names));
  expect([new Set(reads).size, totals.ended_by]).toEqual([reads.length, 'epochs']);
});

test('-uniquegets=false makes an epoch of reads with replacement', async () => {
  const server = await recordingServer({ names: numbered(300) });
  await runJson([...server.flags, ...TWO_THREADS, '-epochs=1', '-uniquegets=false']);
  expect(server.calls).toHaveLength(300);
  expect(new Set(server.namesOf('GET')).size).toBeLessThan(240);
});

test.each([
  ['maxputs', '137', 137],
  ['totalputsize', '5000', 50],
  ['totalputsize', '5001', 51],
])('-%s=%s makes %i PUTs', async (limit, value, puts) => {
  const server = await recordingServer();
  const { totals } = await runJson([...server.flags, ...TWO_THREADS, ...SMALL, '-pctput=50', `-${limit}=${value}`]);
  expect([server.namesOf('PUT').length, server.objects.size]).toEqual([puts, puts]);
  expect([totals.ended_by, totals.put.count, totals.put.bytes]).toEqual([limit, `${puts}`, `${puts * 100}`]);
});

test('a mixed load on an empty bucket writes first, reads only what landed, and holds the mix', async () => {
  let puts = 0;
  const server = await recordingServer({
    answer: ({ method }, response) => method === 'PUT' && puts++ % 3 === 0 && !!response.writeHead(503).end(),
  });
  const { totals } = await runJson([
    ...server.flags,
    ...TWO_THREADS,
    ...SMALL,
    '-pctput=30',
    '-maxputs=900',
    '-seed=1',
  ]);
  expect([totals.put.count, totals.put.errors_by_kind, totals.get.errors]).toEqual(['600', { http_503: 300 }, 0]);
  expect(Math.abs(900 / server.calls.length - 0.3)).toBeLessThan(0.035);
});

test('the seed fixes names, sizes and bytes, at any thread count', async () => {
  const written = async (...flags) => {
    const server = await recordingServer();
    await runJson([...server.flags, '-pctput=100', '-minsize=0', '-maxsize=2k', '-totalputsize=40k', ...flags]);
    return server.objects;
  };
  const first = await written('-seed=9223372036854775807', '-threads=1');
  expect(await written('-seed=9223372036854775807', '-threads=3')).toEqual(first);
  expect((await written('-seed=9223372036854775806')).has([...first.keys()][0])).toBe(false);
});

test('the seed fixes the mix and the order of later epochs', async () => {
  const calls = async (...flags) => {
    const server = await recordingServer({ names: numbered(20) });
    await runJson([...server.flags, ...SMALL, '-numworkers=1', '-epochs=3', ...flags]);
    return server.calls.map(({ method, name }) => `${method} ${name}`);
  };
  for (const mix of ['-pctput=0', '-pctput=20']) {
    const [first, again, other] = await Promise.all([5, 5, 6].map((seed) => calls(mix, `-seed=${seed}`)));
    expect(again).toEqual(first);
    expect(other).not.toEqual(first);
  }
});

test('-numworkers is the number in flight, over all threads', async () => {
  const held = [];
  const server = await recordingServer({ names: ['a'], answer: (_, response) => held.push(response) });
  const { totals } = await runJson([...server.flags, '-threads=2', '-numworkers=7', '-duration=1s', '-timeout=2s']);
  expect([held.length, totals.get.errors_by_kind]).toEqual([7, { timeout: 7 }]);
});

test('intervals add up to the totals, and the drain joins the last one', async () => {
  const server = await recordingServer({ names: ['a'] });
  const { intervals, totals } = await runJson([...server.flags, ...TWO_THREADS, '-duration=2s', '-statsinterval=1']);
  expect(intervals.map(({ get }) => get.duration >= 1e9)).toEqual([true, true]);
  expect(intervals.reduce((sum, { get }) => sum + Number(get.count), 0)).toBe(server.calls.length);
  expect([totals.ended_by, Number(totals.get.count)]).toEqual(['duration', server.calls.length]);
});
