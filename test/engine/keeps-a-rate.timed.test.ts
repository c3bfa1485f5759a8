import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Zipf } from '../../namegetter/zipf.ts';
import { ArrivalSchedule } from '../../src/workloads/mix/arrival-schedule.ts';
import { planOf } from '../plan/planning.ts';
import { load } from '../support/load.ts';
import { parseRun, runLoader, SPARE_STATSD } from '../support/loader.ts';
import { countEach, numbered, recordingServer } from '../support/servers.ts';

function dueTimes(arrivals, count) {
  const plan = planOf('-threads=2 -seed=1');
  return [0, 1, 2]
    .flatMap((index) =>
      [0, 1].map(
        (thread) =>
          new ArrivalSchedule(
            { rate: 100, arrivals },
            { ...plan, partition: { index, count: 3 }, naming: { loaderId: index } },
            thread,
          ),
      ),
    )
    .flatMap((schedule) => Array.from({ length: count }, () => [schedule.dueAt, schedule.advance()][0]))
    .sort((a, b) => a - b);
}

test('even arrivals interleave over threads and loaders', () => {
  expect(dueTimes('even', 5)).toEqual(Array.from({ length: 30 }, (_, i) => 10 * i));
});

test('Poisson arrivals have exponential gaps', () => {
  const times = dueTimes('poisson', 5000).slice(0, 25_000);
  const gaps = times.slice(1).map((time, i) => time - times[i]);
  expect(times.at(-1) / gaps.length).toBeCloseTo(10, 0);
  expect(Math.abs(gaps.filter((gap) => gap > 10).length / gaps.length - 1 / Math.E)).toBeLessThan(0.015);
});

test('a store that freezes for 1 s in 5 s shows a p90 near 500 ms, and a service time that hides it', {
  retry: 1,
}, async () => {
  let firstAt = 0;
  const server = await recordingServer({
    names: ['a'],
    answer() {
      firstAt ||= performance.now();
      const into = performance.now() - firstAt;
      return into > 2000 && into < 3000 && setTimeout(3000 - into, false);
    },
  });
  const { totals } = await load(server.flags, '-rate=200', '-duration=5s', '-numworkers=10');
  expect(Math.abs(totals.get.p90_latency / 1e6 - 500)).toBeLessThan(120);
  expect(totals.get.service_time.p90 / 1e6).toBeLessThan(100);
  expect(Math.abs(Number(totals.get.count) + totals.rate.missed - 1000)).toBeLessThanOrEqual(1);
  expect([totals.rate.late >= 185, totals.client.saturated]).toEqual([true, false]);
});

test('operations that never began are counted', async () => {
  const server = await recordingServer({ names: ['a'], answer: () => setTimeout(100, false) });
  const { totals } = await load(server.flags, '-rate=1000000', '-duration=1s', '-numworkers=2');
  expect(server.calls.length).toBeLessThanOrEqual(22);
  expect(totals.rate.missed / 1e6).toBeCloseTo(1, 2);
});

test("a fleet's rate is the total, and its repeats are found across loaders", async () => {
  const server = await recordingServer({ names: numbered(300) });
  const flags = [
    ...server.flags,
    '-rate=100',
    '-duration=2s',
    '-zipf=1',
    '-json',
    '-threads=1',
    `-statsdport=${SPARE_STATSD.statsdport}`,
  ];
  const { totals } = parseRun(await runLoader(['compose', '-local=2', '--', ...flags]));
  const reads = server.namesOf('GET');
  expect(Math.abs(reads.length + totals.rate.missed - 200)).toBeLessThanOrEqual(2);
  expect(totals.repeat_share).toBeCloseTo(1 - new Set(reads).size / reads.length, 9);
});

test('-find-max finds the highest rate that meets a threshold', { retry: 1, timeout: 120_000 }, async () => {
  // Eight workers and 200 ms make at most 40 a second.
  const server = await recordingServer({ names: ['a'], answer: () => setTimeout(200, false) });
  const { totals } = await load(
    server.flags,
    '-find-max',
    '-rate=24',
    '-numworkers=8',
    '-duration=2s',
    '-threshold=get.p99<300ms',
  );
  expect(totals.rate.max_rate).toSatisfy((rate) => rate >= 33 && rate <= 42);
  expect(totals.search.trials.filter(({ value, passed }) => passed && value > totals.rate.max_rate)).toEqual([]);
});

test.each([0.5, 1, 1.5])("Zipf's law holds for an exponent of %f", (exponent) => {
  const zipf = new Zipf(exponent, 'seed');
  const counts = countEach(Array.from({ length: 100_000 }, (_, position) => zipf.rank(position, 50)));
  const weights = Array.from({ length: 50 }, (_, rank) => (rank + 1) ** -exponent);
  const total = weights.reduce((a, b) => a + b);
  for (const [rank, weight] of weights.entries()) {
    const expected = (100_000 * weight) / total;
    expect(Math.abs(counts.get(rank) - expected)).toBeLessThan(4 * Math.sqrt(expected));
  }
});

test.each([['-epochs=3'], ['-epochs=2', '-uniquegets=false'], ['-pctput=30', '-maxputs=50', '-maxsize=1']])(
  'the share of repeats is what the server saw: %s %s',
  async (...flags) => {
    const server = await recordingServer({ names: numbered(60) });
    const { totals } = await load(server.flags, flags, '-threads=2');
    const reads = server.namesOf('GET');
    expect(totals.repeat_share).toBeCloseTo(1 - new Set(reads).size / reads.length, 9);
  },
);
