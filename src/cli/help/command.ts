import { ExitStatus, type LoaderError, usageError } from '../../errors.ts';
import { LOAD_TABLE } from '../../frontends/flags/load-table.ts';
import { refusalOfBenchmark } from '../../frontends/warp/commands.ts';
import type { OptionTable } from '../../plan/option-table.ts';
import { quote, suggest } from '../../plan/user-text.ts';
import type { Io } from '../io.ts';
import { COMMAND_TABLES } from '../tables.ts';
import { helpText } from './help-text.ts';

export const COMMANDS: Readonly<Record<string, string>> = {
  ...Object.fromEntries([...COMMAND_TABLES].map(([word, { summary }]) => [word, summary])),
  help: 'Show this text, or with a command\'s name its own: "loader help store".',
  version: 'Show the version.',
};

export async function run([topic]: readonly string[], io: Io): Promise<ExitStatus> {
  if (topic && !topic.startsWith('-') && topic !== 'usage' && !Object.hasOwn(COMMANDS, topic))
    throw unknownCommand(topic);
  return showHelp(COMMAND_TABLES.get(topic ?? '') ?? LOAD_TABLE, io);
}

export function showHelp(
  table: OptionTable,
  { stdout }: Io,
  commands = table === LOAD_TABLE ? COMMANDS : {},
): ExitStatus {
  const width = Math.max(40, Math.min(stdout.columns || 100, 120));
  stdout.write(helpText(table, commands, width));
  return ExitStatus.done;
}

export function unknownCommand(word: string): LoaderError {
  const refusal = refusalOfBenchmark(word);
  if (refusal) return refusal;
  const command = suggest(word, Object.keys(COMMANDS));
  const flag = word.replace(/^\p{Pd}+|=.*/gsu, '');
  const flagHint = Object.hasOwn(LOAD_TABLE.options, flag) && `A flag starts with a plain dash: -${flag}.`;
  return usageError(
    `unknown command ${quote(word)}`,
    flagHint || (command ? `Did you mean "loader ${command}"?` : 'Run "loader help" for the commands and flags.'),
  );
}
