import { IDLE } from '../../src/metrics/snapshot.ts';

/** A first-order autoregression with a mean of 0 and a deviation of 1. */
function* wander(random, correlation) {
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  for (let value = normal(); ; value = correlation * value + Math.sqrt(1 - correlation ** 2) * normal()) yield value;
}

/** GETs of about 10 ms. Each figure has noise of its own, which is the hardest case for false alarms. */
export function simulatedRun(random, { seconds = 30, correlation = 0.5, noise = 0.04, slowdown = 1, errors = 0 } = {}) {
  const sources = Array.from({ length: 5 }, () => wander(random, correlation));
  const segments = Array.from({ length: seconds }, (_, i) => {
    const [pace, mean, p50, p90, p99] = sources.map((each) => 1e7 * slowdown * (1 + noise * Number(each.next().value)));
    const count = Math.round(1e10 / pace);
    const get = { count, objects: count, bytes: 1024 * count, errors, mean, p50, p90, p99 };
    return { startMs: 1000 * i, endMs: 1000 * (i + 1), steady: true, operations: { get } };
  });
  const sum = (key) => segments.reduce((all, { operations }) => all + operations.get[key], 0);
  const [count, typical] = [sum('count'), sum('mean') / seconds];
  const latency = { count, sum: count * typical, min: typical, max: typical, buckets: [] };
  const failures = errors ? { timeout: { count: sum('errors'), example: '' } } : {};
  const get = { ...IDLE, count, objects: count, bytes: sum('bytes'), latency, firstByte: latency, errors: failures };
  const total = { startMs: 0, endMs: 1000 * seconds, operations: { get }, counters: {} };
  const about = {
    name: 'run',
    source: 'live' as const,
    settings: {},
    reported: null,
    cutShort: false,
    notes: [],
    warnings: [],
  };
  return { ...about, total, windows: { get: total }, segments };
}
