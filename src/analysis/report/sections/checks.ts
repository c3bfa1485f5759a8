import { formatBytes, percent } from '../../../text/format.ts';
import type { Content } from '../html.ts';
import { explained, runColumn, type Section, type ShownRun } from '../section.ts';
import { type Cell, figure, table } from '../table.ts';

export const CHECKS: Section = {
  id: 'checks',
  title: 'Checks',
  render(runs: readonly ShownRun[]): Content {
    const rows = runs.flatMap((run) => (run.reported?.client ? [{ ...run.reported, run }] : []));
    const verified = rows.some(({ verify }) => verify);
    const bytes = (value: number | undefined): Cell => figure(value, formatBytes, 'The run had no -verify.');
    return explained(
      'A loader thread that is busy 90% of the time, or without a core for 10%, is the limit. A cache may serve repeated reads.',
      table(rows, [
        runColumn(runs),
        {
          title: 'Busiest loader thread',
          holds: 'name',
          cell: ({ client }) => percent(client.threads.reduce((most, { busy }) => Math.max(most, busy), 0)),
        },
        {
          title: 'Longest without a core',
          cell: ({ client }) =>
            figure(
              client.starved === undefined
                ? null
                : client.threads.reduce((most, { starved }) => Math.max(most, starved ?? 0), 0),
              percent,
              'The file does not keep this.',
            ),
        },
        { title: 'Repeated reads', cell: ({ repeat_share }) => figure(repeat_share, percent, 'Nothing was read.') },
        verified && { title: 'Verified', cell: ({ verify }) => bytes(verify?.checked_bytes) },
        verified && { title: 'Could not be checked', cell: ({ verify }) => bytes(verify?.unchecked_bytes) },
      ]),
    );
  },
};
