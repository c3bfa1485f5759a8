import { type Distribution, mean, percentile } from '../metrics/histogram.ts';

/** Nanoseconds. */
export interface TimesReport {
  readonly mean: number;
  readonly min: number;
  readonly max: number;
  readonly p50: number;
  readonly p90: number;
  readonly p99: number;
  readonly p999: number;
}

export function timesReport(times: Distribution): TimesReport | null {
  if (times.count === 0) return null;
  const at = (percent: number): number => percentile(times, percent) as number;
  const { min, max } = times;
  return { mean: Math.round(mean(times) as number), min, max, p50: at(50), p90: at(90), p99: at(99), p999: at(99.9) };
}
