import { expect, onTestFinished, test, vi } from 'vitest';
import { Faults } from '../../src/store/faults.ts';

vi.mock('node:timers/promises', () => ({ setTimeout: async (ms) => void vi.advanceTimersByTime(ms) }));

test('a heavy tail has the quantiles of its lognormal, and stalls come at their rate', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const delaysOf = async (options) => {
    const faults = new Faults({ ...options, seed: 1 });
    const delays = [];
    for (let call = 0; call < 20_000; call++) {
      const began = performance.now();
      await faults.strike();
      delays.push(performance.now() - began);
    }
    return delays.sort((a, b) => a - b);
  };
  const tail = await delaysOf({ latencyMs: 1000, latencySigma: 1 });
  expect(tail[10_000] / 1000).toBeCloseTo(1, 1);
  expect(Math.log(tail[19_800] / 1000)).toBeCloseTo(2.326, 1);
  const stalls = await delaysOf({ stallMs: 500, stallRate: 0.1 });
  expect(new Set(stalls)).toEqual(new Set([0, 500]));
  expect(stalls.filter(Boolean).length / 2000).toBeCloseTo(1, 1);
});
