/** Rows as lines, each column as wide as its widest cell. Numbers go to the right, and `textColumns` to the left. */
export function alignColumns(rows: readonly (readonly string[])[], textColumns: readonly number[] = [0]): string[] {
  const widths: number[] = [];
  for (const row of rows) for (const [i, { length }] of row.entries()) widths[i] = Math.max(widths[i] ?? 0, length);
  const pad = (cell: string, i: number): string =>
    cell[textColumns.includes(i) ? 'padEnd' : 'padStart'](widths[i] ?? 0);
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}
