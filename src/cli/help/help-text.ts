import type { Option, OptionTable } from '../../plan/option-table.ts';

type Row = readonly [term: string, text: string];

const TEXT_COLUMN = 26;

export function helpText(table: OptionTable, commands: Readonly<Record<string, string>>, width: number): string {
  const section = (title: string, rows: Row[]): string[] =>
    rows.length > 0 ? [`${title}:`, ...rows.flatMap((row) => layOut(row, width))] : [];
  const examples = table.examples.flatMap(({ does, args }) => [
    ...wrap(does, width - 4).map((line) => `  # ${line}`),
    `  ${wrap(`${table.command} ${args}`, width - 6).join(' \\\n    ')}`,
  ]);
  const blocks = [
    wrap(table.summary, width),
    [`Usage: ${synopsis(table)}`],
    examples.length > 0 ? ['Examples:', ...examples] : [],
    section('Commands', Object.entries(commands)),
    ...groupsOf(table).map(([title, options]) =>
      section(
        title,
        options.map(([name, option]) => [spelling(name, option), explain(option)]),
      ),
    ),
    section('Environment', Object.entries(table.environment ?? {})),
    wrap(table.grammar ?? GRAMMAR, width),
  ];
  return `${blocks
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

function explain(option: Option): string {
  const { choices, isSwitch, expected } = option.type;
  return [
    meaning(option),
    choices && !isSwitch && `Takes ${expected}.`,
    option.default && `[default:\u00a0${option.default}]`,
  ]
    .filter(Boolean)
    .join(' ');
}

function layOut([term, text]: Row, width: number): string[] {
  const column = width < 70 ? 6 : TEXT_COLUMN;
  const head = `  ${term}`;
  const [first = '', ...rest] = wrap(text, width - column).map((line) => ' '.repeat(column) + line);
  return head.length < column - 1 ? [head + first.slice(head.length), ...rest] : [head, first, ...rest];
}

/** Breaks at spaces. A no-break space holds two words together, and comes out as a plain one. */
function wrap(text: string, width: number): string[] {
  const lines = text.match(new RegExp(`[^ ].{0,${width - 1}}(?= |$)|[^ ]+`, 'g')) ?? [];
  return lines.map((line) => line.replaceAll('\u00a0', ' ').trimEnd());
}

// Text that the help and the reference page share.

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
