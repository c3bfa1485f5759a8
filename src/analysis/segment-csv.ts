import { operationsOf } from '../sinks/operations.ts';
import { printable } from '../text/format.ts';
import { steadySegments } from './analysis.ts';
import type { SavedRun } from './saved-run.ts';

/** warp's columns, less those that need every request's start, and then ours. */
const HEADER = [
  ...['index', 'op', 'host', 'duration_s', 'objects_per_op', 'bytes', 'ops_ended', 'errors', 'mb_per_sec'],
  ...['ops_ended_per_sec', 'objs_per_sec', 'reqs_ended_avg_ms', 'start_time', 'end_time', 'p50_ms', 'p90_ms', 'p99_ms'],
];

/** The segments in which all workers were busy, with tabs between the cells, as warp has them. */
export function* segmentCsv(run: SavedRun, endpoint: string | undefined): Generator<string, void> {
  const { settings, total } = run;
  const host = textCell(endpoint ?? (total.byEndpoint ? '' : (settings.endpoint ?? '')));
  const inMs = (nanoseconds: number | null | undefined): number | '' =>
    typeof nanoseconds === 'number' ? Math.round(nanoseconds) / 1e6 : '';
  yield `${HEADER.join('\t')}\n`;
  for (const { kind, label } of operationsOf(total)) {
    for (const [index, { startMs, endMs, operations }] of steadySegments(run, kind).entries()) {
      const { count = 0, objects = 0, bytes = 0, errors = 0, mean, p50, p90, p99 } = operations[kind] ?? {};
      const seconds = Math.round(endMs - startMs) / 1000;
      const cells = [
        ...[index, label, host, seconds, count > 0 ? objects / count : '', bytes, count, errors],
        ...[bytes / 1024 ** 2 / seconds, count / seconds, objects / seconds, inMs(mean)],
        ...[new Date(startMs).toISOString(), new Date(endMs).toISOString(), ...[p50, p90, p99].map(inMs)],
      ];
      yield `${cells.join('\t')}\n`;
    }
  }
}

/** A spreadsheet must find no formula in it, even one that splits at commas or semicolons. */
function textCell(text: string): string {
  const inert = printable(text).replace(/(^|[,;])(?=[\s"]{0,2048}[=+\-@])/g, "$1'");
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
