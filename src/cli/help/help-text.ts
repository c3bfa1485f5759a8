import type { Option, OptionTable } from '../../plan/option-table.ts';
import { GRAMMAR, groupsOf, meaning, spelling, synopsis } from './describe.ts';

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
    wrap(GRAMMAR, width),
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
