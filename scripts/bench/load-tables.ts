import type { ClientName, Sample } from './clients.ts';
import type { LoadResult } from './run-load.ts';
import { MiB } from './sizes.ts';
import { markdownTable, median, times, withSpread } from './table.ts';

const COLUMNS: readonly ClientName[] = ['loader', 'aisloader', 'wrk'];
const HEAD = ['Case', 'loader', 'aisloader', 'wrk (one hop, unsigned)'];

const rate = ({ operations, cpuSeconds }: Sample): number => operations / cpuSeconds;
const peak = ({ peakBytes }: Sample): number => peakBytes / MiB;

function valuesOf({ samples }: LoadResult, client: ClientName, read: (sample: Sample) => number): number[] | null {
  const found = samples.get(client);
  return found === undefined || found === 'failed' ? null : found.map(read);
}

function cells(result: LoadResult, read: (sample: Sample) => number, show: (values: number[]) => string): string[] {
  return COLUMNS.map((client) => {
    const values = valuesOf(result, client, read);
    if (values) return show(values);
    if (result.samples.has(client)) return 'failed';
    return result.load.peers.includes(client) ? 'skipped' : '-';
  });
}

function verdict(met: boolean | null): string {
  if (met === null) return 'no result';
  return met ? 'met' : '**missed**';
}

function speedRow(result: LoadResult, goal: number, peer: ClientName): string[] {
  const [ours, theirs] = [valuesOf(result, 'loader', rate), valuesOf(result, peer, rate)];
  const ratio = ours && theirs && median(ours) / median(theirs);
  const outcome =
    ratio === null ? ['-', `${goal}x: ${verdict(null)}`] : [times(ratio), `${goal}x: ${verdict(ratio >= goal)}`];
  return [result.load.name, ...cells(result, rate, withSpread), ...outcome];
}

function memoryRow(result: LoadResult): string[] {
  const goal = result.load.peakGoal / MiB;
  const ours = valuesOf(result, 'loader', peak);
  const peaks = cells(result, peak, (values) => Math.max(...values).toFixed(0));
  return [result.load.name, ...peaks, `under ${goal}: ${verdict(ours && Math.max(...ours) < goal)}`];
}

function tracingRow(result: LoadResult): string[] {
  const [off, on] = [valuesOf(result, 'loader', rate), valuesOf(result, 'traced', rate)];
  const figures = [off, on].map((values) => (values ? withSpread(values) : 'failed'));
  return [result.load.name, ...figures, off && on ? times(median(on) / median(off)) : '-'];
}

function tableOf(title: string, head: readonly string[], rows: readonly string[][]): string[] {
  return rows.length > 0 ? [markdownTable(title, head, rows)] : [];
}

export function loadTables(results: readonly LoadResult[]): string[] {
  const speedRows = results.flatMap((result) =>
    result.load.ratioGoal ? [speedRow(result, result.load.ratioGoal, 'aisloader')] : [],
  );
  const wrkRows = results.flatMap((result) =>
    result.load.wrkGoal ? [speedRow(result, result.load.wrkGoal, 'wrk')] : [],
  );
  const tracingRows = results.filter(({ samples }) => samples.has('traced')).map(tracingRow);
  return [
    ...tableOf('Operations per client CPU-second', [...HEAD, 'Against aisloader', 'Goal'], speedRows),
    ...tableOf('The same, against wrk', [...HEAD, 'Against wrk', 'Goal'], wrkRows),
    ...tableOf('Tracing, in operations per client CPU-second', ['Case', 'Off', 'On', 'On against off'], tracingRows),
    ...tableOf('Peak resident memory in MiB, of all rounds', [...HEAD, 'Goal'], results.map(memoryRow)),
  ];
}
