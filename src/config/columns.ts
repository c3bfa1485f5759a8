import { printable } from '../text/format.ts';

/** Lines of aligned cells. The columns that `alignRight` picks hold numbers. */
export function columns(given: readonly string[][], alignRight: (column: number) => boolean = () => false): string {
  const rows = given.map((row) => row.map(printable));
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const pad = (cell: string, column: number): string =>
    cell[alignRight(column) ? 'padStart' : 'padEnd'](widths[column] ?? 0);
  return rows.map((row) => `${row.map(pad).join('  ').trimEnd()}\n`).join('');
}
