import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { runTraining } from '../../src/workloads/training/run.ts';
import { planOf } from '../plan/planning.ts';

afterEach(() => void vi.useRealTimers());

/** Runs one epoch on a simulated clock. `latencyOf(accelerator, reader, nth)` is how long a read takes. */
async function simulate({ accelerators, batch, workers, prefetch, stepMs, steps }, dataLoader, latencyOf) {
  vi.useFakeTimers({ now: 0 });
  const plan = planOf(
    `-workload=train -epochs=1 -threads=1 -data-loader=${dataLoader} -accelerators=${accelerators} -batch-size=${batch} -read-threads=${workers} -prefetch=${prefetch} -step-time=${stepMs}ms`,
  );
  const counters = { trainComputeMs: 0, trainStallMs: 0, trainSamplesRead: 0 };
  const readers = dataLoader === 'tf' ? 3 * workers : workers;
  let started = 0;
  const thread = {
    plan,
    index: 0,
    generator: { listed: accelerators * batch * steps, reads: { count: 1, at: () => ({ kind: 'get' }) } },
    shared: { end() {} },
    recorder: { advance() {}, count: (name, amount) => Object.assign(counters, { [name]: counters[name] + amount }) },
    now: () => Date.now(),
    endsAt: Number.POSITIVE_INFINITY,
    isCutOff: () => false,
    barrier: async (arrival) => arrival,
    async runWorker(source) {
      const place = started++;
      for (let nth = 0; await source.next(); nth++) {
        const ms = latencyOf(Math.floor(place / readers), place % readers, nth);
        await new Promise((resolve) => setTimeout(resolve, ms));
        source.ended({ bytes: 1 });
      }
    },
  };
  await Promise.all([runTraining(thread, plan.workload), vi.runAllTimersAsync()]);
  expect(counters.trainSamplesRead).toBe(thread.generator.listed);
  expect(counters.trainComputeMs).toBe(accelerators * (steps - 1) * stepMs);
  return counters.trainStallMs / accelerators;
}

/** The time lost after the first step, by the four lines in docs/training.md. */
function recurrence({ accelerators, batch, workers, prefetch, stepMs, steps }, latencyOf) {
  const each = Array.from({ length: accelerators }, () => ({ ready: [], taken: [] }));
  const end = [];
  for (let b = 0; b < steps; b++) {
    for (const [accelerator, { ready, taken }] of each.entries()) {
      ready[b] = Math.max(ready[b - workers] ?? 0, taken[b - prefetch * workers] ?? 0);
      for (let i = 0; i < batch; i++)
        ready[b] += latencyOf(accelerator, b % workers, Math.floor(b / workers) * batch + i);
      taken[b] = Math.max(ready[b], end[b - 1] ?? 0);
    }
    end[b] = Math.max(...each.map(({ taken }) => taken[b])) + stepMs;
  }
  return end[steps - 1] - end[0] - (steps - 1) * stepMs;
}

const upTo = (max) => fc.integer({ min: 1, max });
const jobs = fc.record({
  ...{ accelerators: upTo(3), batch: upTo(4), workers: upTo(4), prefetch: upTo(3), stepMs: upTo(30) },
  steps: fc.integer({ min: 2, max: 25 }),
});
const latencies = fc.array(fc.oneof({ arbitrary: upTo(20), weight: 9 }, { arbitrary: upTo(600), weight: 1 }), {
  minLength: 53,
  maxLength: 53,
});

test("the pytorch data loader loses exactly the recurrence's time, whatever the latencies", async () => {
  let stalled = 0;
  const holds = fc.asyncProperty(jobs, latencies, async (job, table) => {
    const latencyOf = (accelerator, reader, nth) => table[(17 * accelerator + 29 * reader + nth) % table.length];
    const lost = recurrence(job, latencyOf);
    stalled += Number(lost > 0);
    expect(await simulate(job, 'pytorch', latencyOf)).toBe(lost);
  });
  await fc.assert(holds, { seed: 12, numRuns: 100 });
  expect(stalled).toBeGreaterThan(50);
});

// The read begins with the step that makes room for it, and is needed so many steps later.
test.each([
  ['pytorch', 1000 - 2 * 4 * 10],
  ['pooled', 0],
])('with the %s data loader, one read of a second among fast ones costs %i ms', async (dataLoader, lost) => {
  const job = { accelerators: 2, batch: 1, workers: 4, prefetch: 2, stepMs: 10, steps: 150 };
  const latencyOf = (accelerator, reader, nth) => (accelerator === 0 && reader === 0 && nth === 3 ? 1000 : 1);
  expect(await simulate(job, dataLoader, latencyOf)).toBe(lost);
});

test('with the tf data loader, it costs all but what the queue and three rounds of files hold', async () => {
  const job = { accelerators: 1, batch: 1, workers: 4, prefetch: 2, stepMs: 10, steps: 150 };
  const lost = await simulate(job, 'tf', (_, reader, nth) => (reader === 0 && nth === 3 ? 1000 : 1));
  expect(lost).toSatisfy((ms) => ms >= 1000 - (2 + 12) * 10 && ms <= 1000 - (2 + 8) * 10);
});

test.each([
  ['-batch-size=1 -step-time=1s', 'pytorch', 'pytorch', 2],
  ['-model=unet3d -accelerator=h100', 'pytorch', 'pytorch', 2],
  ['-model=retinanet', 'pytorch', 'pytorch', 2],
  ['-model=resnet50 -accelerator=h100', 'tf', 'tf', 2],
  ['-model=cosmoflow -accelerator=h100', 'tf', 'tf', 2],
  ['-model=retinanet -data-loader=dlio', 'dlio', 'pytorch', 1],
  ['-model=cosmoflow -accelerator=h100 -data-loader=dlio -prefetch=5', 'dlio', 'tf', 5],
])('%s has the %s data loader', (line, dataLoader, readOrder, prefetch) => {
  expect(planOf(`-workload=train ${line}`).workload).toMatchObject({ dataLoader, readOrder, prefetch });
});
