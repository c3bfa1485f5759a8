import { formatBytes, percent } from '../../../text/format.ts';
import type { Content } from '../html.ts';
import { explained, runColumn, type Section, type ShownRun } from '../section.ts';
import { table, valueCell } from '../table.ts';

const NOT_TOLD = 'There were no reads, or this system does not tell.';

export const FILES: Section = {
  id: 'files',
  title: 'File system',
  render(runs: readonly ShownRun[]): Content {
    const rows = runs.flatMap((run) => (run.reported?.files ? [{ run, ...run.reported.files }] : []));
    const yesOrNo = (isSo: boolean): string => (isSo ? 'yes' : 'no');
    return explained(
      'What the page cache served, or still held at the end, says nothing of the storage.',
      table(rows, [
        runColumn(runs),
        { title: 'Type', holds: 'name', cell: ({ file_system }) => file_system },
        {
          title: 'Source',
          holds: 'text',
          cell: ({ source, root_disk }) => `${source}${root_disk ? ' (the root disk)' : ''}`,
        },
        { title: 'O_DIRECT', cell: ({ direct }) => yesOrNo(direct) },
        { title: 'fsync', cell: ({ fsync }) => yesOrNo(fsync) },
        { title: 'Block', cell: ({ block_size }) => formatBytes(block_size) },
        { title: 'Reads from the cache', cell: ({ cached_share }) => valueCell(cached_share, percent, NOT_TOLD) },
        {
          title: 'Writes still held',
          cell: ({ dirty_bytes }) => valueCell(dirty_bytes, formatBytes, 'This system does not tell.'),
        },
      ]),
    );
  },
};
