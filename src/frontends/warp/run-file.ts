import { isScalar } from 'yaml';
import { usageError } from '../../errors.ts';
import { describeFile, lineError, readTextFile, type UserFile } from '../../input/text-file.ts';
import { type Option, type OptionTable, readSettings } from '../../plan/option-table.ts';
import { quote, suggest } from '../../plan/user-text.ts';
import type { Flags } from '../config/keys.ts';
import { type Entry, MOST_YAML_BYTES, YamlFile } from '../config/yaml-file.ts';
import { refusalOfBenchmark } from './commands.ts';
import { BENCHMARK_TABLES } from './tables.ts';

/** Sections that only group their keys, and those whose name goes before each key. */
const GROUPING = ['remote', 'params', 'io', 'advanced'];
const PREFIXING = ['obj', 'analyze', 'autoterm', 'distribution'];
const DEEPEST = 8;

/** The keys that are not spelled as their flags. */
const FLAGS_BY_KEY = new Map([
  ['bench-data', 'benchdata'],
  ['no-clear', 'noclear'],
  ['no-prefix', 'noprefix'],
  ['server-profile', 'serverprof'],
  ['sse-c-encrypt', 'encrypt'],
  ['obj.rand-size', 'obj.randsize'],
  ['obj.part-size', 'part.size'],
  ['obj.versions', 'versions'],
  ['obj.parts', 'parts'],
  ['autoterm.enabled', 'autoterm'],
  ['analyze.verbose', 'analyze.v'],
  ['analyze.skip-duration', 'analyze.skip'],
  ['analyze.segment-duration', 'analyze.dur'],
  ['analyze.filter-op', 'analyze.op'],
  ...['get', 'stat', 'put', 'delete'].map((op): [string, string] => [`distribution.${op}`, `${op}-distrib`]),
]);

/** Reads one of warp's YAML files, with `variables` filled in. */
export async function readRunFile(
  path: string,
  variables: ReadonlyMap<string, string>,
): Promise<{ name: string; flags: Flags }> {
  const file = { path, role: 'benchmark file' };
  const yaml = new YamlFile(file, filled(file, await readTextFile(file, MOST_YAML_BYTES), variables));
  const top = yaml.entries(yaml.document.contents, 'the file').find(({ key }) => key === 'warp');
  if (!top) throw usageError(`${describeFile(file)} has no "warp:" section`, 'For a scenario, use "loader scenario".');
  const entries = yaml.entries(top.value, 'warp');
  const [api, benchmark] = ['api', 'benchmark'].map((key): Entry => {
    const entry = entries.find((each) => each.key === key);
    if (!entry)
      throw yaml.error(top.at, `"warp:" has no ${key}`, 'Begin it with "api: v1" and, for example, "benchmark: get".');
    return entry;
  }) as [Entry, Entry];
  if (yaml.text(api) !== 'v1') throw yaml.error(api.at, `unknown api ${quote(yaml.text(api))}`, 'Write "api: v1".');
  const name = yaml.text(benchmark);
  const table = BENCHMARK_TABLES.get(name);
  if (!table) {
    const { message = `unknown benchmark ${quote(name)}`, hint } = refusalOfBenchmark(name) ?? {};
    throw yaml.error(benchmark.at, message, hint ?? `Use one of ${[...BENCHMARK_TABLES.keys()].join(', ')}.`);
  }
  const flags: Record<string, string | string[]> = {};
  for (const entry of settingsIn(
    yaml,
    entries.filter((each) => each !== api && each !== benchmark),
    0,
  )) {
    if (kindOf(yaml, entry) === 'nothing') continue;
    const flag = FLAGS_BY_KEY.get(entry.key) ?? entry.key;
    if (flag in flags) throw yaml.error(entry.at, `${quote(entry.key)} is given twice`, 'Keep one of them.');
    const text = textOf(yaml, entry, flag, table);
    yaml.locate(entry.at, () => readSettings(table, { [flag]: text }));
    flags[flag] = text;
  }
  return { name, flags };
}

function* settingsIn(yaml: YamlFile, entries: readonly Entry[], depth: number): Iterable<Entry> {
  for (const entry of entries) {
    const { key, at, value } = entry;
    if (kindOf(yaml, entry) === 'nothing') continue;
    if (depth > DEEPEST) throw yaml.error(at, 'the sections are nested too deeply');
    if (GROUPING.includes(key)) yield* settingsIn(yaml, yaml.entries(value, key), depth + 1);
    else if (PREFIXING.includes(key))
      yield* yaml.entries(value, key).map((inner) => ({ ...inner, key: `${key}.${inner.key}` }));
    else yield entry;
  }
}

function textOf(yaml: YamlFile, entry: Entry, flag: string, { command, options }: OptionTable): string | string[] {
  if (!Object.hasOwn(options, flag)) {
    const meant = suggest(
      entry.key,
      [...FLAGS_BY_KEY.keys(), ...Object.keys(options)].filter((key) => key !== entry.key),
    );
    throw yaml.error(
      entry.at,
      `"${command}" has no key ${quote(entry.key)}`,
      meant ? `Did you mean ${meant}?` : 'Remove it.',
    );
  }
  const { type, repeatable } = options[flag] as Option;
  const items = (repeatable || type.separator || flag === 'serverprof') && yaml.items(entry);
  if (items) {
    const texts = items.map((value) => yaml.text({ ...entry, value }));
    return repeatable ? texts : texts.join();
  }
  const wanted = type.isSwitch ? 'true or false' : /^(N|X|PERCENT)$/.test(type.placeholder) ? 'a number' : 'text';
  const text = yaml.text(entry);
  if (kindOf(yaml, entry) === wanted) return text;
  // The value may be a secret.
  throw yaml.error(
    entry.at,
    `${quote(entry.key)} must be ${wanted}`,
    wanted === 'text' ? 'Put it in quotes.' : 'Write it without quotes.',
  );
}

/** What YAML makes of a value. */
function kindOf(yaml: YamlFile, { value }: Entry): 'nothing' | 'true or false' | 'a number' | 'text' {
  const node = yaml.resolve(value);
  if (!node) return 'nothing';
  if (!isScalar(node) || node.type !== 'PLAIN') return 'text';
  const text = String(node.value ?? '');
  if (/^(~|null|Null|NULL)?$/.test(text)) return 'nothing';
  if (/^(true|false)$/i.test(text)) return 'true or false';
  return /^[+-]?(0x[\da-f]+|(\d[\d_]*\.?\d*|\.\d+)(e[+-]?\d+)?)$/i.test(text) ? 'a number' : 'text';
}

/** Of Go's templates, this knows the one form that warp documents. */
function filled(file: UserFile, text: string, variables: ReadonlyMap<string, string>): string {
  let length = text.length;
  const fill = (line: string, index: number): string =>
    line.replace(/\{\{(.{0,200}?)\}\}/g, (whole: string, action: string): string => {
      const name = /^ *\.(\w+) *$/.exec(action)?.[1];
      const value = name === undefined ? undefined : variables.get(name);
      length += value?.length ?? 0;
      if (length > 4 * MOST_YAML_BYTES) throw usageError(`the variables make ${describeFile(file)} too long`);
      if (value !== undefined) return value;
      if (name !== undefined) throw lineError(file, index + 1, `needs the variable ${name}`, `Add -var ${name}=VALUE.`);
      if (variables.size === 0) return whole;
      throw lineError(file, index + 1, 'has a template action that loader does not offer', 'Write only {{.NAME}}.');
    });
  return text
    .split('\n')
    .map((line, index) => (/^\s*#/.test(line) ? line : fill(line, index)))
    .join('\n');
}
