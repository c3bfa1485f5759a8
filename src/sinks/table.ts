import type { RunResult, RunStart, Sink } from '../engine/sink.ts';
import { errorCount, IDLE, type OperationStats, type Snapshot } from '../metrics/snapshot.ts';
import { formatBytes, formatCount, formatLatency, formatRate, formatSpan } from '../text/format.ts';
import { operationsOf, perSecond } from './operations.ts';
import { timesReport } from './report.ts';
import type { Paint } from './screen.ts';
import { banner, closingNotes } from './summary.ts';

/** Titles and least widths. The first two columns are text, the rest numbers. */
const COLUMNS = Object.entries({
  Time: 8,
  OP: 3,
  Count: 9,
  Size: 9,
  'Ops/s': 8,
  Throughput: 11,
  Min: 7,
  Avg: 6,
  Max: 6,
  p50: 7,
  p90: 6,
  p99: 6,
  'p99.9': 6,
  TTFB: 7,
  Errors: 7,
});
const TEXT_COLUMNS = 2;

type Row = readonly string[];

export interface TableOptions {
  readonly paint: Paint;
  readonly banner: boolean;
  readonly intervals: boolean;
}

export function tableSink(write: (text: string) => void, options: TableOptions): Sink {
  const { paint } = options;
  let widths = COLUMNS.map(([, width]): number => width);
  let headed = false;
  const print = (lines: readonly string[]): void => write(`${lines.join('\n')}\n`);
  const align = (row: Row): string =>
    row.map((cell, i): string => cell[i < TEXT_COLUMNS ? 'padEnd' : 'padStart'](widths[i] ?? 0)).join(' ');
  const header = (): string => paint('bold', align(COLUMNS.map(([title]): string => title)));
  /** A cell that outgrows its column widens it for good. Returns whether any did. */
  const widen = (rows: readonly Row[]): boolean => {
    const before = widths;
    widths = before.map((width, i): number => Math.max(width, ...rows.map((row): number => row[i]?.length ?? 0)));
    return widths.some((width, i): boolean => width !== before[i]);
  };
  return {
    start({ plan }: RunStart): void {
      if (options.banner) print(banner(plan));
    },
    interval(interval: Snapshot, total: Snapshot): void {
      if (!options.intervals) return;
      const rows = rowsOf(new Date(interval.endMs).toTimeString().slice(0, 8), interval, total);
      const needsHeader = widen(rows) || !headed;
      headed = true;
      print([...(needsHeader ? ['', header()] : []), ...rows.map(align)]);
    },
    finish(result: RunResult): void {
      const { total } = result;
      const rows = rowsOf(formatSpan(total.endMs - total.startMs), total, total);
      widen(rows);
      print(['', paint('bold', 'Totals'), header(), ...rows.map(align), '', ...closingNotes(result, paint)]);
    },
  };
}

/** An operation keeps its row once it has run, so that a stall shows as zeros and not as silence. */
function rowsOf(time: string, span: Snapshot, total: Snapshot): Row[] {
  const begun = operationsOf(total).map(({ stats }): boolean => stats.count + errorCount(stats) + stats.busyNs > 0);
  const shown = operationsOf(span).filter((_, i): boolean => begun[i] === true);
  if (shown.length === 0) return [[time, '-', ...figures(IDLE, span)]];
  return shown.map(({ label, stats }): Row => [time, label, ...figures(stats, span)]);
}

function figures(stats: OperationStats, span: Snapshot): string[] {
  const times = timesReport(stats.latency);
  const firstByte = timesReport(stats.firstByte)?.mean;
  const latencies = [times?.min, times?.mean, times?.max, times?.p50, times?.p90, times?.p99, times?.p999, firstByte];
  return [
    formatCount(stats.count),
    formatBytes(stats.bytes),
    formatRate(perSecond(stats.count, span) ?? 0),
    `${formatBytes(perSecond(stats.bytes, span) ?? 0)}/s`,
    ...latencies.map((value): string => (value === undefined ? '-' : formatLatency(value))),
    formatCount(errorCount(stats)),
  ];
}
