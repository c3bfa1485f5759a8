// The words that the help and the reference page share.
import type { Option, OptionTable } from '../../plan/option-table.ts';

export const GRAMMAR =
  'Write a flag as -name=value or -name value, with one dash or two; the last repeat wins. A switch is -name or ' +
  '-name=false, never -name false. A SIZE counts in powers of 1024: 300, 16KiB, 1.5G. A TIME has a unit: 500ms, 90s, 1h30m.';

export function synopsis({ command, words, tail }: OptionTable): string {
  return [command, '[flags]', words, tail && `-- ${tail}`].filter(Boolean).join(' ');
}

export function spelling(name: string, { type }: Option): string {
  return type.placeholder ? `-${name}=${type.placeholder}` : `-${name}`;
}

export function meaning({ help, aliases = [], repeatable }: Option): string {
  return [help, repeatable && 'May be repeated.', ...aliases.map((alias) => `Also -${alias}.`)]
    .filter(Boolean)
    .join(' ');
}

export function groupsOf({ options }: OptionTable): [title: string, options: [name: string, option: Option][]][] {
  const entries = Object.entries(options);
  const titles = new Set(entries.map(([, { group }]) => group));
  return [...titles].map((title) => [title, entries.filter(([, { group }]) => group === title)]);
}
