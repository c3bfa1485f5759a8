import { GRAMMAR, groupsOf, meaning, spelling, synopsis } from '../../src/cli/help/help-text.ts';
import type { Option, OptionTable } from '../../src/plan/option-table.ts';

/** The Markdown of docs/flags.md. */
export function referencePage(tables: readonly OptionTable[]): string {
  const blocks = [
    '# Flags',
    '<!-- Written by `npm run docs` from the option tables. Edit those, not this page. -->',
    prose(GRAMMAR),
    'Switches also take `t f 1 0 y n yes no on off`. Whole numbers are read as Go reads them: `0x10` and `020` are both 16.',
    ...tables.flatMap(commandBlocks),
  ];
  return `${blocks.join('\n\n')}\n`;
}

function commandBlocks(table: OptionTable): string[] {
  const { command, summary, examples, environment } = table;
  const blocks = [`## ${synopsis(table)}`, summary];
  if (examples.length > 0) {
    const lines = examples.map(({ does, args }) => `# ${does}\n${command} ${args}`.trimEnd());
    blocks.push(['```sh', ...lines, '```'].join('\n'));
  }
  for (const [title, options] of groupsOf(table)) {
    blocks.push(`### ${title}`, markdownTable(['Flag', 'Default', 'Meaning', 'Takes'], options.map(flagRow)));
  }
  if (environment) {
    const rows = Object.entries(environment).map(([names, text]) => [names.replace(/\w+/g, '`$&`'), prose(text)]);
    blocks.push('### Environment', markdownTable(['Variable', 'Meaning'], rows));
  }
  return blocks;
}

function flagRow([name, option]: [string, Option]): string[] {
  const { placeholder, expected } = option.type;
  return [
    `\`${spelling(name, option)}\``,
    option.default ? `\`${option.default}\`` : '',
    prose(meaning(option)),
    placeholder ? expected : '',
  ];
}

export function markdownTable(titles: string[], rows: string[][]): string {
  return [titles, titles.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');
}

/** Sets flags and URIs as code. */
export function prose(text: string): string {
  return text.replace(/(?<=^| )(-name (?:value|false)|-[a-z][\w.=-]*\w|\w+:\/\/\S*\w)/g, '`$1`');
}
