// The table that ends a sweep, in its three forms.
import type { ExitStatus } from '../../errors.ts';
import { textCell } from '../../text/csv.ts';
import { fitColumns } from '../../text/fit.ts';
import { printable } from '../../text/format.ts';
import { distinctDoubts } from '../doubts.ts';
import type { SavedRun } from '../saved-run.ts';
import { curveSets, kneesOf, legendOf, remarksOn } from './curves.ts';
import { figuresFor, formatFigure } from './figures.ts';
import type { Point } from './points.ts';

export interface PointOutcome {
  readonly values: Readonly<Record<string, string>>;
  readonly status: 'done' | 'failed' | 'interrupted' | 'skipped';
  readonly exitStatus?: ExitStatus;
  readonly error?: string;
  /** Only if its load ran to its end. */
  readonly run?: SavedRun | undefined;
}

interface Table {
  readonly flags: readonly string[];
  readonly runs: readonly SavedRun[];
  readonly points: readonly Point[];
  readonly knees: readonly Point[];
}

function tableOf(outcomes: readonly PointOutcome[]): Table {
  const runs = outcomes.flatMap(({ run }) => run ?? []);
  const sets = curveSets(runs);
  const flags = Object.keys(outcomes[0]?.values ?? {});
  return { flags, runs, points: sets.flatMap(({ points }) => points), knees: sets.flatMap(kneesOf) };
}

export function sweepText(outcomes: readonly PointOutcome[], width: number): string {
  const { flags, runs, points, knees } = tableOf(outcomes);
  if (points.length === 0) return 'No point has a result.\n';
  const figures = figuresFor(points);
  const rows = points.map((point) => [
    ...flags.map((flag) => printable(point.run.swept?.[flag] ?? '')),
    point.label,
    ...figures.map((figure) => {
      const value = figure.read(point);
      return value === null ? '-' : formatFigure(figure, value);
    }),
    remarksOn(point, knees).join(', '),
  ]);
  const titles = [...flags, 'OP', ...figures.map(({ title }) => title), ''];
  const textColumns = [...flags.keys(), flags.length, titles.length - 1];
  const latest = figures.map(({ title }) => title).reverse();
  const spare = [
    ...latest.filter((title) => title.endsWith('p50')),
    ...(points.some(({ errors }) => errors > 0) ? [] : ['Errors']),
    'p99',
    ...latest.filter((title) => title !== 'Throughput' && title !== 'Errors'),
  ];
  const lines = [
    ...fitColumns([titles, ...rows], textColumns, width, spare),
    '',
    ...legendOf(points, knees),
    ...(runs.length < outcomes.length ? [`Only ${runs.length} of the ${outcomes.length} points have a result.`] : []),
    ...distinctDoubts(runs).map(printable),
  ];
  return `${lines.join('\n').trimEnd()}\n`;
}

export function sweepCsv(outcomes: readonly PointOutcome[]): string {
  const { flags, points, knees } = tableOf(outcomes);
  const figures = figuresFor(points);
  const rows = points.map((point) => [
    ...flags.map((flag) => textCell(point.run.swept?.[flag] ?? '')),
    point.label,
    ...figures.map(({ read, quantity }) => {
      const value = read(point);
      return value === null ? '' : quantity === 'time' ? Math.round(value) / 1e6 : Number(value.toFixed(4));
    }),
    knees.includes(point),
    point.isLoaderBound,
  ]);
  const titles = [...flags, 'op', ...figures.map(({ key }) => key), 'knee', 'loader_bound'];
  return [titles, ...rows].map((cells) => `${cells.join()}\n`).join('');
}

export function sweepJson(outcomes: readonly PointOutcome[], exitStatus: ExitStatus): string {
  const { flags, points, knees } = tableOf(outcomes);
  const entries = outcomes.map(({ values, status, exitStatus: own = null, error = null, run }) => ({
    values,
    status,
    exit_status: own,
    error,
    knee_of: knees.filter((knee) => knee.run === run).map(({ kind }) => kind),
    loader_bound: points.some((point) => point.run === run && point.isLoaderBound),
    totals: run?.reported ?? null,
  }));
  const sweep = { format: 'loader-sweep', format_version: 1, flags, exit_status: exitStatus, points: entries };
  return `${JSON.stringify(sweep, null, 2)}\n`;
}
