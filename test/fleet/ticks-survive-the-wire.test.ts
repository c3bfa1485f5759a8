import { expect, test } from 'vitest';
import { packTick, unpackTick } from '../../src/fleet/loads/protocol.ts';
import { Histogram } from '../../src/metrics/histogram.ts';
import { IDLE } from '../../src/metrics/snapshot.ts';

function statsOf(...nanoseconds) {
  const histogram = new Histogram();
  for (const value of nanoseconds) histogram.record(value);
  const latency = histogram.take();
  return { ...IDLE, count: nanoseconds.length, latency, firstByte: latency };
}

test('only the times that an operation already holds are left out, and they come back', () => {
  const tick = {
    startMs: 0,
    endMs: 1000,
    counters: {},
    operations: { get: statsOf(1e6, 2e6), put: statsOf(3e6, 4e6) },
    bySize: { 4096: { get: statsOf(1e6, 2e6), put: statsOf(3e6) }, 16384: { put: statsOf(4e6) } },
  };
  const packed = JSON.parse(JSON.stringify(packTick(tick)));
  expect([packed.bySize[4096].get.latency.count, packed.bySize[4096].put.latency.count]).toEqual([0, 1]);
  expect(unpackTick(packed)).toEqual(tick);
});
