import minimist from 'minimist';
import { type LoaderError, usageError } from '../errors.ts';
import { findOption, type OptionTable } from './option-table.ts';
import { quote } from './user-text.ts';

export interface CommandLine {
  /** Unchecked text by flag name: a list for a repeatable flag, else the last one given. */
  readonly flags: Readonly<Record<string, string | readonly string[]>>;
  readonly words: readonly string[];
  readonly tail: readonly string[];
  /** A request that takes the place of running the command. The rest of the line is not read. */
  readonly asks?: 'help' | 'version';
}

const REQUESTS = new Map<string, 'help' | 'version'>([
  ['h', 'help'],
  ['help', 'help'],
  ['usage', 'help'],
  ['version', 'version'],
]);

/** Reads arguments by the rules of Go's `flag` package, except that flags may follow words. */
export function parseCommandLine(table: OptionTable, args: readonly string[]): CommandLine {
  const rest = [...args];
  const normalised: string[] = [];
  const words: string[] = [];
  let bareSwitch: string | undefined;
  for (let arg = rest.shift(); arg !== undefined && arg !== '--'; arg = rest.shift()) {
    const [, typed, attached] = /^--?([^-=][^=]*)(?:=(.*))?$/s.exec(arg) ?? [];
    if (typed === undefined) {
      if (/^-./.test(arg)) throw usageError(`${quote(arg.replace(/=.+/s, '='))} is not a flag`, 'Write -name=value.');
      const asks = REQUESTS.get(arg);
      if (table.words) words.push(arg);
      else if (asks) return { flags: {}, words, tail: [], asks };
      else throw strayWord(table, arg, bareSwitch);
      continue;
    }
    const asks = Object.hasOwn(table.options, typed) ? undefined : REQUESTS.get(typed);
    if (asks && /^(false|f|0)$/i.test(attached ?? '')) continue;
    if (asks) return { flags: {}, words, tail: [], asks };
    const [name, { type }] = findOption(table, typed);
    const value = attached ?? (type.isSwitch ? 'true' : rest.shift());
    if (value === undefined)
      throw usageError(`-${name} needs a value`, `Give ${type.expected}: -${name}=${type.placeholder}.`);
    bareSwitch = type.isSwitch && attached === undefined ? name : undefined;
    if (bareSwitch && /^(true|false)$/i.test(rest[0] ?? '')) throw strayWord(table, rest[0] ?? '', name);
    normalised.push(`--${keyOf(name)}=${value}`);
  }
  if (!table.tail && !table.words && rest[0] !== undefined) throw strayWord(table, rest[0], undefined);
  const flags = collect(table, normalised);
  return table.tail ? { flags, words, tail: rest } : { flags, words: [...words, ...rest], tail: [] };
}

function collect(table: OptionTable, normalised: string[]): CommandLine['flags'] {
  const parsed = minimist(normalised, { string: Object.keys(table.options).map(keyOf) });
  const flags: Record<string, string | string[]> = {};
  for (const [name, { repeatable }] of Object.entries(table.options)) {
    const texts: string[] = [parsed[keyOf(name)] ?? []].flat();
    const last = texts.at(-1);
    if (last !== undefined) flags[name] = repeatable ? texts : last;
  }
  return flags;
}

/** minimist would nest a name at its dots. */
function keyOf(name: string): string {
  return name.replaceAll('.', ':');
}

// Go stops reading at a stray word, so `-cleanup false` there destroys the bucket.
function strayWord(table: OptionTable, word: string, bareSwitch: string | undefined): LoaderError {
  const message = `unexpected word ${quote(word)}`;
  if (bareSwitch && findOption(table, bareSwitch)[1].type.parse(word) !== undefined) {
    return usageError(
      `${message} after -${bareSwitch}`,
      `Write -${bareSwitch}=${word}: alone, -${bareSwitch} means true.`,
    );
  }
  if (/^\p{Pd}/u.test(word) && !word.startsWith('-'))
    return usageError(message, 'Its dash is not a plain "-": retype it.');
  return usageError(message, 'Flags are written -name=value. Put quotes around a value that has spaces.');
}
