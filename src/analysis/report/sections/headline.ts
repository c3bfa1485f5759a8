import { percentile } from '../../../metrics/histogram.ts';
import { errorCount, isPart } from '../../../metrics/snapshot.ts';
import { formatBytes, formatLatency, formatRate, formatShare, plural } from '../../../text/format.ts';
import { type Content, type Html, html } from '../html.ts';
import {
  errorShare,
  explained,
  formatThroughput,
  latencyAt,
  NO_WINDOW,
  OPERATION_COLUMN,
  type RunOperation,
  runColumn,
  runOperations,
  type Section,
  type ShownRun,
  steadyRate,
  whyNoLatency,
} from '../section.ts';
import { type Card, type Cell, type Column, cardRow, Missing, shown, table, valueCell } from '../table.ts';

const METHOD = 'Rates cover the time in which all workers were busy. Counts and percentiles cover every request.';

export const HEADLINE: Section = {
  id: 'results',
  title: 'Results',
  render(runs: readonly ShownRun[]): Content {
    const operations = runOperations(runs).filter(({ kind }) => !isPart(kind));
    if (operations.length === 0) return html`<p class="lead">No operation has ended.</p>`;
    if (runs.length === 1) return explained(METHOD, operations.map(cards));
    const changes = 'Changes are from the first run with that operation; "loader cmp" tells them from noise.';
    return explained(`${METHOD} ${changes}`, comparison(runs, operations));
  },
};

function cards(operation: RunOperation): Html {
  const { label, kind, stats } = operation;
  const objects = stats.objects === stats.count ? null : steadyRate(operation, 'objects');
  const all: Card[] = [
    [
      'Throughput',
      valueCell(steadyRate(operation, 'bytes'), formatThroughput, NO_WINDOW),
      `${formatBytes(stats.bytes)} in all`,
    ],
    [
      'Requests/s',
      valueCell(steadyRate(operation, 'count'), formatRate, NO_WINDOW),
      objects === null ? plural(stats.count, 'request') : `${formatRate(objects)} objects/s`,
    ],
    ['Median latency', latencyAt(stats, 50), html`p90 ${shown(latencyAt(stats, 90))}`],
    ['p99 latency', latencyAt(stats, 99), html`max ${shown(latencyAt(stats, 100))}`],
    ['Errors', errorRate(operation), plural(errorCount(stats), 'failure')],
  ];
  return cardRow(`results-${kind}`, label, all, 'left');
}

function errorRate({ stats }: RunOperation): Html {
  const share = errorShare(stats);
  return html`<span class="${share > 0 && 'bad'}">${formatShare(share)}</span>`;
}

function comparison(runs: readonly ShownRun[], operations: readonly RunOperation[]): Html | null {
  const compared = (
    title: string,
    read: (operation: RunOperation) => number | null,
    format: (value: number) => string,
    reason?: string,
  ): Column<RunOperation> => ({
    title,
    cell(operation: RunOperation): Cell {
      const value = read(operation);
      if (value === null) return new Missing(reason ?? whyNoLatency(operation.stats));
      const first = operations.find(({ kind }) => kind === operation.kind) as RunOperation;
      const base = first === operation ? null : read(first);
      const change = base ? `${value < base ? '−' : '+'}${Math.abs((value / base - 1) * 100).toFixed(1)}%` : '';
      return html`<b>${format(value)}</b> <span class="change">${change}</span>`;
    },
  });
  return table(operations, [
    OPERATION_COLUMN,
    runColumn(runs),
    compared('Throughput', (operation) => steadyRate(operation, 'bytes'), formatThroughput, NO_WINDOW),
    compared('Requests/s', (operation) => steadyRate(operation, 'count'), formatRate, NO_WINDOW),
    compared('Median latency', ({ stats }) => percentile(stats.latency, 50), formatLatency),
    compared('p99 latency', ({ stats }) => percentile(stats.latency, 99), formatLatency),
    { title: 'Errors', cell: errorRate },
  ]);
}
