import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { StartTime } from '../../../src/engine/threads/protocol.ts';
import { monotonicMs } from '../../../src/engine/threads/protocol.ts';
import type { Link } from '../../../src/fleet/link/link.ts';
import { listenForLinks } from '../../../src/fleet/link/listen.ts';
import type { RunItem } from '../../../src/fleet/loads/protocol.ts';
import { packTick } from '../../../src/fleet/loads/protocol.ts';
import { Histogram } from '../../../src/metrics/histogram.ts';
import { IDLE, type OperationStats } from '../../../src/metrics/snapshot.ts';
import { type Cost, measure } from '../measure.ts';
import { LOADER, type Rig } from '../rig.ts';
import { MiB } from '../sizes.ts';
import { markdownTable, median, times, withSpread } from '../table.ts';
import { type Study, verdict } from './study.ts';

const PUTS_A_SECOND = 10_000;
/** The composer's CPU time includes making its links, so a run is longer than other cases' windows. */
const SECONDS = 10;

/** A busy loader's second: latencies spread evenly, on a log scale, from 1 to 16 ms. */
function busySecond(): OperationStats {
  const histogram = new Histogram();
  for (let i = 0; i < PUTS_A_SECOND; i++) histogram.record(1e6 * 16 ** (i / PUTS_A_SECOND));
  const latency = histogram.take();
  const count = PUTS_A_SECOND;
  return { ...IDLE, count, objects: count, bytes: count * 4096, latency, firstByte: latency, busyNs: latency.sum };
}

/** Answers a composer as a loader does, and makes no load. */
function simulate(link: Link, put: OperationStats): void {
  link.serve({
    open(): void {},
    adjust(): void {},
    exists: () => true,
    clusterState: () => null,
    hostname: () => 'simulated',
    ready: () => 1,
    clock: () => ({ monotonicMs: monotonicMs(), wallMs: Date.now() }),
    async *run(at: StartTime): AsyncIterable<RunItem> {
      for (let ms = 0; ms < SECONDS * 1000; ms += 1000) {
        await sleep(Math.max(0, at.monotonicMs + ms + 1000 - monotonicMs()));
        const startMs = at.wallMs + ms;
        const tick = { startMs, endMs: startMs + 1000, operations: { put }, bySize: { 4096: { put } }, counters: {} };
        yield { tick: packTick(tick), tried: 0 };
      }
      yield { endedBy: 'duration', failure: undefined, threads: [], cards: [], tried: 0 };
    },
  });
}

async function composerCost(rig: Rig, loaders: number): Promise<Cost> {
  const [token, put] = [randomUUID(), busySecond()];
  const onLink = (link: Link): void => simulate(link, put);
  const agents = await Promise.all(
    Array.from({ length: loaders }, () => listenForLinks({ token, info: {}, host: '127.0.0.1', port: 0, onLink })),
  );
  try {
    const fleet = `-agents=${agents.map(({ port }) => `127.0.0.1:${port}`).join()}`;
    // The endpoint is never contacted: only loaders talk to the store.
    const load = [
      '-ip=store.invalid',
      '-pctput=100',
      '-skiplist',
      `-duration=${SECONDS}s`,
      '-statsinterval=1',
      '-json',
    ];
    const command = [process.execPath, LOADER, 'compose', fleet, '--', ...load, `-statsdport=${rig.statsdPort}`];
    const { stdout, ...cost } = await measure(rig, command, { LOADER_FLEET_TOKEN: token });
    const counted = Number((JSON.parse(stdout) as { put: { count: string } }[]).at(-1)?.put.count);
    if (counted !== loaders * SECONDS * PUTS_A_SECOND) throw new Error(`the composer counted ${counted} PUTs`);
    return cost;
  } finally {
    await Promise.all(agents.map((agent) => agent.close()));
  }
}

export const FLEET_SCALE: Study = {
  name: 'Composer with simulated loaders',
  needs: [],
  async run(rig: Rig, rounds: number): Promise<string> {
    const [small, large]: [Cost[], Cost[]] = [[], []];
    for (let round = 0; round < rounds; round++) {
      small.push(await composerCost(rig, 100));
      large.push(await composerCost(rig, 1000));
    }
    const cores = (costs: Cost[]): number[] => costs.map(({ cpuSeconds }) => cpuSeconds / SECONDS);
    const peak = (costs: Cost[]): number => Math.round(Math.max(...costs.map(({ peakBytes }) => peakBytes)) / MiB);
    const growth = median(cores(large)) / median(cores(small));
    return markdownTable(
      'The composer, with simulated loaders on real links',
      ['', '100 loaders', '1,000 loaders', 'Goal'],
      [
        ['Cores', withSpread(cores(small)), withSpread(cores(large)), verdict('under 0.5', median(cores(large)) < 0.5)],
        ['Peak MiB', `${peak(small)}`, `${peak(large)}`, verdict('under 300', peak(large) < 300)],
        ['CPU, against 100', '', times(growth), verdict('at most 10x', growth <= 10)],
      ],
    );
  },
};
