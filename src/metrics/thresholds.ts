import { type Distribution, mean, percentile } from './histogram.ts';
import { ratedSpan } from './phases.ts';
import { allOperations, errorCount, IDLE, type OperationKind, type OperationStats, type Snapshot } from './snapshot.ts';

/** Nanoseconds, bytes a second, things a second, things, and percent. */
export type Quantity = 'time' | 'bytes' | 'rate' | 'count' | 'percent';

export interface Threshold {
  /** As the user wrote it, tidied. */
  readonly rule: string;
  readonly operation: OperationKind | 'all';
  readonly metric: keyof typeof THRESHOLD_METRICS;
  readonly comparison: '<' | '<=' | '>' | '>=';
  readonly limit: number;
}

/** Also an element of `thresholds` in the JSON totals. */
export interface ThresholdResult extends Threshold {
  /** `null` for no data. */
  readonly value: number | null;
  readonly met: boolean;
}

interface Metric {
  readonly quantity: Quantity;
  measure(total: OperationStats, rated: OperationStats, ratedSeconds: number): number | null;
}

const TIME_FIGURES = {
  p50: (times) => percentile(times, 50),
  p90: (times) => percentile(times, 90),
  p99: (times) => percentile(times, 99),
  p999: (times) => percentile(times, 99.9),
  mean: (times) => Math.round(mean(times) as number),
  min: ({ min }) => min,
  max: ({ max }) => max,
} satisfies Record<string, (times: Distribution) => number | null>;

export const THRESHOLD_METRICS = {
  ...timeMetrics('', 'latency'),
  ...timeMetrics('first_byte.', 'firstByte'),
  throughput: rateMetric('bytes', 'bytes'),
  ops: rateMetric('rate', 'count'),
  objects: rateMetric('rate', 'objects'),
  errors: { quantity: 'count', measure: errorCount },
  error_rate: { quantity: 'percent', measure: (stats) => (errorCount(stats) * 100) / attempts(stats) },
} satisfies Record<string, Metric>;

const COMPARISONS: Record<Threshold['comparison'], (value: number, limit: number) => boolean> = {
  '<': (value, limit) => value < limit,
  '<=': (value, limit) => value <= limit,
  '>': (value, limit) => value > limit,
  '>=': (value, limit) => value >= limit,
};

/** Rates are those of `rated`, and all else is of `total`. A rule with no data is missed. */
export function judge(thresholds: readonly Threshold[], total: Snapshot, rated: Snapshot): ThresholdResult[] {
  return thresholds.map((threshold): ThresholdResult => {
    const { operation, metric, comparison, limit } = threshold;
    const value = measure(operation, metric, total, rated);
    return { ...threshold, value, met: value !== null && COMPARISONS[comparison](value, limit) };
  });
}

/** `null` for no data. */
export function measure(
  operation: Threshold['operation'],
  metric: Threshold['metric'],
  total: Snapshot,
  window: Snapshot,
): number | null {
  const rated = ratedSpan(operation, total, window);
  const whole = statsOf(total, operation);
  const { measure: of }: Metric = THRESHOLD_METRICS[metric];
  return attempts(whole) === 0 ? null : of(whole, statsOf(rated, operation), (rated.endMs - rated.startMs) / 1000);
}

/** Whether a rule says how many of this kind may fail. */
export function limitsErrorsOf(kind: string, { operation, metric, comparison }: Threshold): boolean {
  return [kind, 'all'].includes(operation) && metric.startsWith('error') && comparison.startsWith('<');
}

function statsOf(snapshot: Snapshot, operation: Threshold['operation']): OperationStats {
  return operation === 'all' ? allOperations(snapshot) : (snapshot.operations[operation] ?? IDLE);
}

function attempts(stats: OperationStats): number {
  return stats.count + errorCount(stats);
}

function timeMetrics<Prefix extends string>(
  prefix: Prefix,
  of: 'latency' | 'firstByte',
): Record<`${Prefix}${keyof typeof TIME_FIGURES}`, Metric> {
  const entries = Object.entries(TIME_FIGURES).map(([name, figure]): [string, Metric] => [
    prefix + name,
    { quantity: 'time', measure: (stats) => (stats[of].count === 0 ? null : figure(stats[of])) },
  ]);
  return Object.fromEntries(entries) as Record<`${Prefix}${keyof typeof TIME_FIGURES}`, Metric>;
}

function rateMetric(quantity: Quantity, amount: 'bytes' | 'count' | 'objects'): Metric {
  return { quantity, measure: (_, rated, seconds) => (seconds > 0 ? rated[amount] / seconds : null) };
}
