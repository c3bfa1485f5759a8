import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { LoaderError, messageOf, usageError } from '../../errors.ts';
import { describeFile, lineError, type UserFile } from '../../input/text-file.ts';
import { quote, suggest } from '../../plan/user-text.ts';
import { listSeparator } from './keys.ts';

export const FORMAT_VERSION = '1';
export const MOST_YAML_BYTES = 256 * 1024;
const MOST_ALIASES = 1000;
const MOST_ITEMS = 256;
const SYNTAX_HINT = 'Indent with spaces, and put quotes around a value that holds ": ", " #", a brace or a bracket.';

export interface Entry {
  readonly key: string;
  /** Where errors about the entry point. */
  readonly at: unknown;
  readonly value: unknown;
}

/** A YAML file in which every value is text, as on a command line, and every fault has its line. */
export class YamlFile {
  readonly document: Document;
  private readonly lines = new LineCounter();
  private readonly aliases = new Map<unknown, unknown>();

  constructor(
    private readonly file: UserFile,
    text: string,
  ) {
    try {
      const options = { schema: 'failsafe', lineCounter: this.lines, prettyErrors: false, uniqueKeys: false };
      this.document = parseDocument(text, options);
    } catch (error) {
      throw usageError(`${describeFile(file)} is not YAML: ${messageOf(error)}`, SYNTAX_HINT);
    }
    const [fault] = this.document.errors;
    if (!fault) return;
    const cause = fault.code === 'MULTIPLE_DOCS' ? 'a second document starts here' : fault.message.slice(0, 200);
    throw lineError(file, this.lines.linePos(fault.pos[0]).line, `is not valid YAML: ${cause}`, SYNTAX_HINT);
  }

  /** The top-level entries. The version is checked first, because a newer file may have keys that we do not know. */
  sections(known: readonly string[]): Map<string, Entry> {
    const { contents } = this.document;
    const version = this.entries(contents, 'the file').find(({ key }) => key === 'version');
    if (!version) throw usageError(`${describeFile(this.file)} has no version`, 'Start it with the line "version: 1".');
    const text = this.text(version);
    if (/^\d+$/.test(text) && Number(text) > Number(FORMAT_VERSION)) {
      throw this.error(version.at, `version ${quote(text)} is newer than this loader reads`, 'Upgrade loader.');
    }
    if (text !== FORMAT_VERSION) throw this.error(version.at, `unknown version ${quote(text)}`, 'Write "version: 1".');
    return this.fields(contents, 'the file', ['version', ...known]);
  }

  fields(node: unknown, what: string, known: readonly string[]): Map<string, Entry> {
    const entries = this.entries(node, what);
    const stray = entries.find(({ key }) => !known.includes(key));
    if (!stray) return new Map(entries.map((entry) => [entry.key, entry]));
    const meant = suggest(stray.key, known);
    const hint = meant ? `Did you mean ${meant}?` : `The keys here are ${known.join(', ')}.`;
    throw this.error(stray.at, `unknown key ${quote(stray.key)}`, hint);
  }

  entries(given: unknown, what: string): Entry[] {
    const node = this.resolve(given);
    if (!node || (isScalar(node) && !node.value)) return [];
    if (!isMap(node)) throw this.error(given, `${what} must hold "name: value" lines`, 'Put a space after each colon.');
    const entries = new Map<string, Entry>();
    for (const { key: at, value } of node.items) {
      const key = this.text({ key: 'a key', at, value: at });
      if (entries.has(key)) throw this.error(at, `${quote(key)} is given twice`, 'Keep one of them.');
      entries.set(key, { key, at, value });
    }
    return [...entries.values()];
  }

  /** `undefined` if the value is not a list. */
  items({ value }: Entry): readonly unknown[] | undefined {
    const node = this.resolve(value);
    return isSeq(node) ? node.items : undefined;
  }

  text({ key, at, value }: Entry): string {
    const node = this.resolve(value);
    if (!node || isScalar(node)) return String(isScalar(node) ? (node.value ?? '') : '');
    throw this.error(at, `${quote(key)} takes a single value`, 'If the value is JSON, put it in single quotes.');
  }

  /** A flag's value. A list becomes one text, as the flag takes it on a command line. */
  flagText(entry: Entry): string {
    const separator = listSeparator(entry.key);
    const items = separator && this.items(entry);
    if (!items) return this.text(entry);
    if (items.length > MOST_ITEMS) throw this.error(entry.at, `a list of more than ${MOST_ITEMS}`, 'Use fewer.');
    return items.map((value) => this.text({ ...entry, value })).join(separator);
  }

  /** Gives the usage errors of `work` the node's line. */
  locate<Value>(at: unknown, work: () => Value, prefix = ''): Value {
    try {
      return work();
    } catch (error) {
      throw error instanceof LoaderError ? this.error(at, prefix + error.message, error.hint) : error;
    }
  }

  error(at: unknown, fault: string, hint?: string): LoaderError {
    const { line } = this.lines.linePos((isNode(at) && at.range?.[0]) || 0);
    return usageError(`line ${Math.max(1, line)} of ${describeFile(this.file)}: ${fault}`, hint);
  }

  /** Nothing is expanded: readers go no deeper than their format, so aliases cannot multiply. */
  resolve(node: unknown): unknown {
    if (!isAlias(node)) return node;
    if (!this.aliases.has(node)) this.aliases.set(node, node.resolve(this.document));
    if (this.aliases.size > MOST_ALIASES) throw this.error(node, `more than ${MOST_ALIASES} aliases`, 'Use fewer.');
    const target = this.aliases.get(node);
    if (!target)
      throw this.error(node, `no anchor is named ${quote(node.source)}`, 'Quote a value that starts with *.');
    return target;
  }
}
