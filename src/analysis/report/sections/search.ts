import { answerOf, trialRemark } from '../../../sinks/terminal/workload-notes.ts';
import { formatCount, formatLatency, formatRate, percent } from '../../../text/format.ts';
import { type Chart, charts } from '../chart.ts';
import { type Content, html } from '../html.ts';
import { badge, explained, formatThroughput, letterOf, type Section, type ShownRun } from '../section.ts';
import { table, valueCell } from '../table.ts';
import { outcome, passMarkLine } from './training.ts';

export const SEARCH: Section = {
  id: 'search',
  title: 'The limit',
  render(runs: readonly ShownRun[]): Content {
    const curves = runs.map((run) => curveOf(run, runs.length > 1)).filter(Boolean);
    const text = 'The trials of -find-max. The rest of the page is one more run, at the answer.';
    return explained(text, curves.length > 0 && curves);
  },
};

function curveOf(run: ShownRun, several: boolean): Content {
  const { reported } = run;
  if (!reported?.search) return null;
  const { train } = reported;
  const trials = reported.search.trials.toSorted((a, b) => a.value - b.value);
  const x = trials.map(({ value }) => value);
  const y = trials.map(({ utilization, p99_latency }) => (train ? 100 * (utilization ?? 0) : p99_latency));
  const [xLabel, label] = train ? ['Accelerators', 'Utilisation'] : ['Rate', 'p99'];
  const chart: Chart = {
    title: `${several ? `${letterOf(run)}: ` : ''}${label} by ${xLabel.toLowerCase()}`,
    xLabel,
    xUnit: 'count',
    yUnit: train ? 'percent' : 'latency',
    lines: [{ label, colour: run.index, x, y }, ...(train ? [passMarkLine(x, train.pass_mark)] : [])],
  };
  return [
    html`<p class="note answer">${several && badge(run)} ${answerOf(reported)}</p>`,
    charts([chart]),
    table(trials, [
      { title: xLabel, holds: 'name', cell: ({ value }) => formatCount(value) },
      !!train && {
        title: label,
        cell: ({ utilization }) => valueCell(utilization, percent, 'There was no second step.'),
      },
      { title: 'Throughput', cell: ({ throughput }) => formatThroughput(throughput) },
      { title: 'Requests/s', cell: ({ ops_per_second }) => formatRate(ops_per_second) },
      { title: 'p99', cell: ({ p99_latency }) => valueCell(p99_latency, formatLatency, 'No request succeeded.') },
      { title: 'Result', cell: (trial) => [outcome(trial.passed), trialRemark(trial)] },
    ]),
  ];
}
