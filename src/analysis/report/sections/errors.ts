import { isPart } from '../../../metrics/snapshot.ts';
import { errorExample } from '../../../sinks/terminal/summary.ts';
import { charts } from '../chart.ts';
import { type Content, html } from '../html.ts';
import {
  errorsCell,
  explained,
  OPERATION_COLUMN,
  runColumn,
  runOperations,
  type Section,
  type ShownRun,
} from '../section.ts';
import { table } from '../table.ts';
import { rateChart, rateGroups } from './over-time.ts';

export const ERRORS: Section = {
  id: 'errors',
  title: 'Errors',
  render(runs: readonly ShownRun[]): Content {
    const rows = runOperations(runs).flatMap((operation) =>
      Object.entries(operation.stats.errors)
        .map(([cause, failures]) => ({ ...operation, cause, failures }))
        .sort((a, b) => b.failures.count - a.failures.count),
    );
    if (rows.length === 0) return null;
    const parts = rows.some(({ kind }) => isPart(kind)) && " A part's failure also counts in its object's.";
    return explained(
      ['A failed request adds nothing to the throughput or the latency.', parts],
      [
        charts(rateGroups(runs).map((group) => rateChart(runs, group, 'errors per second', 'errors'))),
        table(rows, [
          OPERATION_COLUMN,
          runColumn(runs),
          { title: 'Kind', holds: 'name', cell: ({ cause }) => cause },
          { title: 'Count', cell: ({ failures }) => errorsCell(failures.count) },
          { title: 'The first', holds: 'text', cell: ({ failures }) => html`<code>${errorExample(failures)}</code>` },
        ]),
      ],
    );
  },
};
