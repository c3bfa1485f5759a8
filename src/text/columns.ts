import { printable } from './format.ts';

/** Rows as lines, each column as wide as its widest cell. Numbers go to the right, and `textColumns` to the left. */
export function alignColumns(rows: readonly (readonly string[])[], textColumns: readonly number[] = [0]): string[] {
  const widths: number[] = [];
  for (const row of rows) for (const [i, { length }] of row.entries()) widths[i] = Math.max(widths[i] ?? 0, length);
  const pad = (cell: string, i: number): string =>
    cell[textColumns.includes(i) ? 'padEnd' : 'padStart'](widths[i] ?? 0);
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}

/** The same for users' text, as whole lines. With no `textColumns`, all are text. */
export function textTable(rows: readonly (readonly string[])[], textColumns = [...(rows[0] ?? []).keys()]): string {
  return `${alignColumns(
    rows.map((row) => row.map(printable)),
    textColumns,
  ).join('\n')}\n`;
}
