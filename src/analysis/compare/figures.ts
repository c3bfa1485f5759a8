import { errorCount, IDLE, type OperationKind } from '../../metrics/snapshot.ts';
import { measure, type Threshold } from '../../metrics/thresholds.ts';
import type { SavedRun, SegmentFigures } from '../saved-run.ts';

export interface Figure {
  /** As a threshold names it. */
  readonly metric: Threshold['metric'];
  readonly label: string;
  readonly better: 'higher' | 'lower';
  /** Its value in one segment, where it has one. The kind's figures are absent if none of it ended there. */
  readonly inSegment: ((figures: SegmentFigures | undefined, seconds: number) => number | null | undefined) | null;
}

export const FIGURES: readonly Figure[] = [
  rate('throughput', 'Throughput', 'bytes'),
  rate('ops', 'Requests', 'count'),
  rate('objects', 'Objects', 'objects'),
  { metric: 'mean', label: 'Latency mean', better: 'lower', inSegment: (figures) => figures?.mean },
  { metric: 'p50', label: 'Latency p50', better: 'lower', inSegment: (figures) => figures?.p50 },
  { metric: 'p90', label: 'Latency p90', better: 'lower', inSegment: (figures) => figures?.p90 },
  { metric: 'p99', label: 'Latency p99', better: 'lower', inSegment: (figures) => figures?.p99 },
  { metric: 'p999', label: 'Latency p99.9', better: 'lower', inSegment: null },
  { metric: 'first_byte.mean', label: 'First byte mean', better: 'lower', inSegment: (figures) => figures?.firstByte },
  { metric: 'first_byte.p99', label: 'First byte p99', better: 'lower', inSegment: null },
  { metric: 'errors', label: 'Errors', better: 'lower', inSegment: null },
  {
    metric: 'error_rate',
    label: 'Error rate',
    better: 'lower',
    inSegment: (figures) =>
      figures && figures.count + figures.errors > 0 ? (100 * figures.errors) / (figures.count + figures.errors) : null,
  },
];

export function wholeRunValue(run: SavedRun, kind: OperationKind, { metric }: Figure): number | null {
  return measure(kind, metric, run.total, run.windows[kind] ?? run.total);
}

/** The figure in each segment in which all workers were busy. */
export function seriesOf({ segments }: SavedRun, kind: OperationKind, { inSegment }: Figure): number[] {
  return segments
    .filter(({ steady, startMs, endMs }) => steady && endMs > startMs)
    .flatMap(({ operations, startMs, endMs }) => inSegment?.(operations[kind], (endMs - startMs) / 1000) ?? []);
}

/** Leaves out what would be all zeros, or repeat another figure. */
export function saysSomething({ metric }: Figure, { total }: SavedRun, kind: OperationKind): boolean {
  const stats = total.operations[kind] ?? IDLE;
  if (metric === 'throughput') return stats.bytes > 0;
  if (metric === 'objects') return stats.objects !== stats.count;
  if (metric === 'error_rate') return errorCount(stats) > 0;
  return stats.count + errorCount(stats) > 0;
}

function rate(metric: Figure['metric'], label: string, amount: 'bytes' | 'count' | 'objects'): Figure {
  return { metric, label, better: 'higher', inSegment: (figures, seconds) => (figures?.[amount] ?? 0) / seconds };
}
