import { mean, percentile } from '../metrics/histogram.ts';
import { sizeClassEnd } from '../metrics/size-classes.ts';
import { errorCount, IDLE, isPart, type Operations, type Snapshot } from '../metrics/snapshot.ts';
import { alignColumns } from '../text/columns.ts';
import { formatBytes, formatCount, formatLatency, formatRate, printable } from '../text/format.ts';
import { hasBegun, operationsOf, perSecond } from './operations.ts';
import type { Paint } from './screen.ts';

const FIGURES = ['OP', 'Count', 'Size', 'Ops/s', 'Throughput', 'Avg', 'p50', 'p99', 'TTFB', 'Errors'];

export function sizeClassLabel(least: number): string {
  return `${formatBytes(least)} to ${formatBytes(sizeClassEnd(least))}`.replaceAll('.0', '');
}

/** Figures by endpoint and by size class, each where there is more than one. The rates are those of `rated`. */
export function groupLines(total: Snapshot, rated: Snapshot, paint: Paint): string[] {
  const table = (title: string, key: 'byEndpoint' | 'bySize', labelOf: (group: string) => string): string[] => {
    const groups = Object.entries(total[key] ?? {}).sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }));
    if (groups.length < 2) return [];
    const rows = groups.flatMap(([group, operations]) =>
      rowsOf(labelOf(group), operations, rated[key]?.[group] ?? {}, rated),
    );
    const [header = '', ...lines] = alignColumns([[title, ...FIGURES], ...rows], [0, 1]);
    return [paint('bold', header), ...lines, ''];
  };
  return [
    ...table('Endpoint', 'byEndpoint', printable),
    ...table('Sizes', 'bySize', (least) => sizeClassLabel(Number(least))),
  ];
}

function rowsOf(group: string, operations: Operations, rated: Operations, span: Snapshot): string[][] {
  return operationsOf({ ...span, operations })
    .filter(({ kind, stats }) => !isPart(kind) && hasBegun(stats))
    .map(({ kind, label, stats }) => {
      const { count, bytes } = rated[kind] ?? IDLE;
      const times = [
        mean(stats.latency),
        percentile(stats.latency, 50),
        percentile(stats.latency, 99),
        mean(stats.firstByte),
      ];
      return [
        group,
        label,
        formatCount(stats.count),
        formatBytes(stats.bytes),
        formatRate(perSecond(count, span) ?? 0),
        `${formatBytes(perSecond(bytes, span) ?? 0)}/s`,
        ...times.map((time) => (time === null ? '-' : formatLatency(time))),
        formatCount(errorCount(stats)),
      ];
    });
}
