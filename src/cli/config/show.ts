import { requireHostName } from '../../frontends/config/keys.ts';
import { resolve, type Setting, SHARED_VARIABLES } from '../../frontends/config/layers.ts';
import type { StoredConfig } from '../../frontends/config/stored.ts';
import { LOAD_TABLE } from '../../frontends/flags/load-table.ts';
import type { Options } from '../../plan/option-table.ts';
import { textTable } from '../../text/columns.ts';
import { printable } from '../../text/format.ts';
import type { Io } from '../io.ts';

interface Shown {
  readonly key: string;
  readonly value: Setting['text'] | null;
  readonly source: Setting['source'] | 'default';
  readonly origin: string | null;
}

interface View {
  readonly host: string | undefined;
  readonly all: boolean | undefined;
  readonly json: boolean | undefined;
}

/** What a run on the host would get, and from where. With no host named, it is this one. */
export function showConfig(config: StoredConfig, keys: readonly string[], view: View, io: Io): string {
  if (view.host !== undefined) requireHostName(view.host);
  const host = view.host ?? io.hostname;
  const { used, lost } = resolve({}, io.env, config, host);
  const isWanted = (key: string): boolean => keys.length === 0 || keys.includes(key);
  const values = Object.entries(LOAD_TABLE.options as Options).flatMap(([key, option]): Shown[] => {
    const setting = used.find((each) => each.key === key);
    if (!isWanted(key) || !(setting || view.all || keys.length > 0)) return [];
    return [setting ? shown(setting) : { key, value: option.default ?? null, source: 'default', origin: null }];
  });
  const overruled = lost.filter(({ key }) => isWanted(key)).map(shown);
  if (view.json) {
    const file = config.path ?? null;
    const byKey = Object.fromEntries(values.map(({ key, ...rest }) => [key, rest]));
    const hosts = Object.fromEntries(config.hosts);
    return `${JSON.stringify({ format_version: 1, file, host, values: byKey, overruled, hosts }, null, 2)}\n`;
  }

  const row = ({ key, value, source, origin }: Shown, remark = ''): string[] => [
    key,
    String(value ?? '-'),
    `${source}${origin === null ? '' : ` ${origin}`}${remark}`,
  ];
  const rows = [...values.map((each) => row(each)), ...overruled.map((each) => row(each, ' (overruled)'))];
  const overrides = [...(view.host === undefined ? config.hosts : [])].flatMap(([name, flags]) =>
    Object.entries(flags).flatMap(([key, text]) => (isWanted(key) ? [[name, key, String(text)]] : [])),
  );
  return [
    `${printable(`For ${host}, from ${config.path ?? 'no file'}`)}\n`,
    rows.length > 0 ? textTable([['KEY', 'VALUE', 'SOURCE'], ...rows]) : 'Nothing is set. -all shows the defaults.\n',
    ...(overrides.length > 0 ? [textTable([['HOST', 'KEY', 'VALUE'], ...overrides])] : []),
  ].join('\n');
}

function shown({ key, text, source, origin }: Setting): Shown {
  // Nothing has checked a shared variable yet, and a URL in one may hold a password.
  const value = Object.hasOwn(SHARED_VARIABLES, origin ?? '')
    ? String(text).replace(/(?<=^|\/\/)[^/]*@/, '...@')
    : text;
  return { key, value, source, origin: origin ?? null };
}
