import { THRESHOLD_METRICS, type ThresholdResult } from '../metrics/thresholds.ts';
import { formatQuantity } from '../plan/quantity.ts';
import { alignColumns } from '../text/columns.ts';
import type { Paint } from './screen.ts';

export function thresholdNotes(results: readonly ThresholdResult[], paint: Paint): string[] {
  if (results.length === 0) return [];
  const rows = results.map(({ rule, metric, value, met }): string[] => [
    met ? 'met' : 'MISSED',
    rule,
    value === null ? 'no data' : formatQuantity(THRESHOLD_METRICS[metric].quantity, value),
  ]);
  const lines = alignColumns(rows, [0, 1]).map((line, i) => `  ${results[i]?.met ? line : paint('red', line)}`);
  return [`Thresholds: ${results.filter(({ met }) => met).length} of ${results.length} met.`, ...lines, ''];
}
