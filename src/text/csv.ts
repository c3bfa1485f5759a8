import { printable } from './format.ts';

/** A spreadsheet must find no formula in it, even one that splits at commas or semicolons. */
export function textCell(text: string): string {
  const inert = printable(text).replace(/(^|[,;])(?=[\s"]{0,2048}[=+\-@])/g, "$1'");
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
