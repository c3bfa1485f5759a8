import type { ThresholdResult } from '../../../engine/thresholds.ts';
import { formatRuleValue, RULE_METRICS } from '../../../engine/thresholds.ts';
import { type Content, html } from '../html.ts';
import { runColumn, type Section, type ShownRun } from '../section.ts';
import { type Cell, Missing, table, valueCell } from '../table.ts';

export const THRESHOLDS: Section = {
  id: 'thresholds',
  title: 'Thresholds',
  render(runs: readonly ShownRun[]): Content {
    const rows = runs.flatMap((run) => run.reported?.thresholds?.map((threshold) => ({ ...threshold, run })) ?? []);
    return table(rows, [
      runColumn(runs),
      { title: 'Rule', holds: 'name', cell: ({ rule }) => html`<code>${rule}</code>` },
      { title: 'Measured', cell: measured },
      { title: 'Result', cell: ({ met }) => (met ? 'met' : html`<b class="bad">missed</b>`) },
    ]);
  },
};

function measured({ value, metric }: ThresholdResult): Cell {
  if (!RULE_METRICS.has(metric)) return new Missing('This version of loader does not know the figure.');
  return valueCell(value, (known) => formatRuleValue(metric, known), 'No data.');
}
