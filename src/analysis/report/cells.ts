import { type Distribution, percentile } from '../../metrics/histogram.ts';
import { errorCount, type OperationStats, perSecond } from '../../metrics/snapshot.ts';
import { formatBytes, formatCount, formatLatency } from '../../text/format.ts';
import { html } from './html.ts';
import type { RunOperation } from './section.ts';
import { type Cell, type Column, valueCell } from './table.ts';

export const NO_WINDOW = 'No rate: there was no whole second in which all workers were busy.';
export const NO_TIME = 'No rate: no time passed.';

export const OPERATION_COLUMN: Column<{ readonly label: string }> = {
  title: 'Operation',
  holds: 'name',
  cell: ({ label }) => label,
};

export function formatThroughput(bytesPerSecond: number): string {
  return `${formatBytes(bytesPerSecond)}/s`;
}

/** Over the time in which all workers were busy. */
export function steadyRate({ run, kind }: RunOperation, amount: 'count' | 'objects' | 'bytes'): number | null {
  const window = run.windows[kind];
  return window ? perSecond(window.operations[kind]?.[amount] ?? 0, window) : null;
}

export function whyNoLatency({ count }: OperationStats): string {
  return count === 0 ? 'No latency: no request succeeded.' : 'No latency: the file does not keep these times.';
}

export function latencyAt(stats: OperationStats, percent: number, times: Distribution = stats.latency): Cell {
  return valueCell(percentile(times, percent), formatLatency, whyNoLatency(stats));
}

export function errorsCell(count: number): Cell {
  return count > 0 ? html`<span class="bad">${formatCount(count)}</span>` : '0';
}

export function errorShare(stats: OperationStats): number {
  const errors = errorCount(stats);
  return errors === 0 ? 0 : errors / (errors + stats.count);
}
