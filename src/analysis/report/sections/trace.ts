import { meanTimers } from '../../../metrics/trace.ts';
import { PHASES } from '../../../sinks/terminal/breakdown.ts';
import { formatLatency, plural } from '../../../text/format.ts';
import { type Content, type Html, html } from '../html.ts';
import { badge, explained, runOperations, type Section, type ShownRun } from '../section.ts';
import { shareBar, table } from '../table.ts';

export const TRACE: Section = {
  id: 'trace',
  title: 'Where the time went',
  render(runs: readonly ShownRun[]): Content {
    const tables = runOperations(runs).flatMap(({ run, label, stats: { trace } }): Html[] => {
      if (!trace?.count) return [];
      const means = meanTimers(trace);
      const whole = PHASES.reduce((sum, [timer]) => sum + means[timer], 0) || 1;
      const phases = table(PHASES, [
        { title: 'Phase', holds: 'name', cell: ([, meaning]) => meaning },
        { title: 'Mean', cell: ([timer]) => formatLatency(means[timer]) },
        { title: 'Share', cell: ([timer]) => shareBar(means[timer] / whole) },
      ]);
      const caption = html`${runs.length > 1 && badge(run)} ${label}, ${plural(trace.count, 'traced request')}`;
      return [html`<figure><figcaption>${caption}</figcaption>${phases}</figure>`];
    });
    const text = "With no redirect, the one leg of a request is the target's.";
    return explained(text, tables.length > 0 && html`<div class="charts">${tables}</div>`);
  },
};
