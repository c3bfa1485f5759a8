import { RunBuilder } from '../../../dist/src/analysis/segmenter.js';
import { Histogram } from '../../../dist/src/metrics/histogram.js';
import { IDLE } from '../../../dist/src/metrics/snapshot.js';

export const HOSTILE = '</script><img src="http://127.0.0.1:9/x" onerror="alert(1)"><!-- & \'';

/** `count` requests of 1 MiB that each took `ms`. */
export function stats(count, ms, more = {}) {
  const histogram = new Histogram();
  for (let i = 0; i < count; i++) histogram.record(ms * 1e6);
  return { ...IDLE, count, objects: count, bytes: count * 2 ** 20, latency: histogram.take(), ...more };
}

/** A second for each element. */
export function madeUpRun(seconds, { name = 'run', settings = {}, startMs = 1.7e12, end = {}, tick = {} } = {}) {
  const builder = new RunBuilder({ name, source: 'benchdata', settings });
  for (const [i, operations] of seconds.entries()) {
    builder.add({ startMs: startMs + i * 1000, endMs: startMs + (i + 1) * 1000, operations, counters: {}, ...tick });
  }
  return builder.build(end);
}
