import { usageError } from '../../errors.ts';
import { quote, suggest } from '../../plan/user-text.ts';
import { formatCount } from '../../text/format.ts';

export type Variables = ReadonlyMap<string, string>;

const LONGEST_TEXT = 65_536;

/** Fills in each variable once: what a value holds is never read again. A doubled dollar sign keeps a brace as text. */
export function substitute(text: string, variables: Variables): string {
  let length = text.length;
  return text.replace(/\$\$\{|\$\{([^}]*)(\}?)/g, (_: string, name: string | undefined, closed: string): string => {
    if (name === undefined) return '${';
    if (!closed) throw usageError(`a variable lacks its closing brace in ${quote(text)}`, 'Add the "}".');
    const value = variables.get(name);
    if (value === undefined) {
      const meant = suggest(name, [...variables.keys()]);
      throw usageError(
        `unknown variable ${quote(name)}`,
        meant ? `Did you mean ${meant}?` : 'Declare it under "vars".',
      );
    }
    length += value.length;
    if (length > LONGEST_TEXT) throw usageError(`a value is longer than ${formatCount(LONGEST_TEXT)} characters`);
    return value;
  });
}

/** One value from each list, in every way, with the last list changing fastest. */
export function* combinations(lists: readonly (readonly [string, readonly string[]])[]): Iterable<Variables> {
  const [first, ...rest] = lists;
  if (!first) return yield new Map();
  for (const value of first[1]) for (const others of combinations(rest)) yield new Map([[first[0], value], ...others]);
}
