import { measure } from '../../engine/thresholds.ts';
import type { Metric } from '../../metrics/metric.ts';
import { readingOf } from '../../metrics/metric.ts';
import { OPERATION_METRICS } from '../../metrics/operation-metrics.ts';
import { errorCount } from '../../metrics/snapshot.ts';
import { OPERATION_KINDS } from '../../operations/index.ts';
import { ALL_RUN_METRICS } from '../../workloads/index.ts';
import type { SavedRun } from '../saved-run.ts';

/** What `cmp` shows: each kind's metrics, and then the run's. */
export const COMPARED: readonly (readonly [operation: string, metric: Metric])[] = [
  ...OPERATION_KINDS.flatMap((kind) => OPERATION_METRICS.map((metric) => [kind, metric] as const)),
  ...ALL_RUN_METRICS.map((metric) => ['all', metric] as const),
].filter(([, { compare }]) => compare);

export function wholeRunValue(run: SavedRun, kind: string, metric: Metric): number | null {
  return measure(kind, metric, run.total, run.windows[kind] ?? run.total);
}

/** The metric in each segment in which all workers were busy. */
export function seriesOf({ segments }: SavedRun, kind: string, { inSegment }: Metric): number[] {
  return segments
    .filter(({ steady, startMs, endMs }) => steady && endMs > startMs)
    .flatMap(({ operations, startMs, endMs }) => inSegment?.(operations[kind], (endMs - startMs) / 1000) ?? []);
}

/** Leaves out what would be all zeros, or repeat another metric. */
export function saysSomething({ rule }: Metric, { total }: SavedRun, kind: string): boolean {
  const { stats } = readingOf(kind, total);
  if (rule === 'throughput') return stats.bytes > 0;
  if (rule === 'objects') return stats.objects !== stats.count;
  if (rule === 'error_rate') return errorCount(stats) > 0;
  return stats.count + errorCount(stats) > 0;
}
