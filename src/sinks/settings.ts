import { bucketUri } from '../plan/bucket-uri.ts';
import type { Plan } from '../plan/plan.ts';
import { formatSpan } from '../text/format.ts';
import { SETTING_NAMES, UNSHOWN } from './setting-names.ts';

const SIZE = /(min|max|chunk|part)(File)?Size$|[bB]ytes$|^reads\.range\./;
const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
const SECRET = /secret|token|passw|credential|key|auth|influxdb|header/i;
export const MASK = '***';

/** What shaped the load, as text. Local paths and outputs are left out, as they say nothing of the store. */
export function settingsOf(plan: Plan): Record<string, string> {
  const { files: _files, dryRun: _dryRun, stats, bucket, schedule, thresholds, ...rest } = plan;
  const { startAtMs: _startAtMs, ...timing } = schedule;
  const settings: Record<string, string> = {};
  const visit = (path: string, value: unknown): void => {
    if (value === null || value === undefined || value === '' || UNSHOWN.includes(path)) return;
    if (typeof value !== 'object' || Array.isArray(value)) {
      settings[SETTING_NAMES[path] ?? path.replace(/^bucketProps/, 'bprops')] = masked(path, textOf(path, value));
      return;
    }
    for (const [key, inner] of Object.entries(value)) visit(path ? `${path}.${key}` : key, inner);
  };
  visit('', {
    bucket: bucketUri(bucket),
    ...rest,
    schedule: timing,
    threshold: thresholds.map(({ rule }) => rule).join(),
    stats: { trace: stats.trace, oplog: stats.oplog, serverprof: stats.serverProfiles.join() },
  });
  return settings;
}

/** Hides a value whose name suggests a secret, and the user and password of any URL. */
export function masked(name: string, value: string): string {
  if (SECRET.test(name) && !/^(true|false)$/.test(value)) return MASK;
  return value.replace(/:\/\/[^/\s]{0,4096}@/g, `://${MASK}@`);
}

function textOf(path: string, value: unknown): string {
  if (Array.isArray(value)) {
    return value.map((item) => (typeof item === 'object' ? JSON.stringify(item) : String(item))).join(',');
  }
  if (typeof value !== 'number' || value === 0) return String(value);
  if (path === 'limits.errors.percent') return `${value}%`;
  if (path === 'program.passMark') return `${Number((100 * value).toPrecision(12))}%`;
  // Never rounded, or two runs that differ could look alike.
  if (path.endsWith('Ms')) return value % 100 === 0 ? formatSpan(value) : `${value}ms`;
  if (!SIZE.test(path)) return String(value);
  const unit = UNITS.findLastIndex((_, power) => value % 1024 ** power === 0);
  return `${value / 1024 ** unit}${UNITS[unit]}`;
}

/** The flags in the command line that warp keeps in its files. It writes each as ` --name=value`, unquoted. */
export function warpSettings(commandLine: string): Record<string, string> {
  const [command = '', ...flags] = commandLine.trim().split(/\s--(?=[\w.-]{1,64}(?:, ?\w+)?=)/);
  const benchmark = /^\S+ ([\w-]+)$/.exec(command)?.[1];
  const entries = flags.slice(0, 1000).map((flag): [string, string] => {
    const name = /^[\w.-]+/.exec(flag)?.[0] ?? '';
    return [name, masked(name, flag.slice(flag.indexOf('=') + 1))];
  });
  return Object.fromEntries(benchmark ? [['benchmark', benchmark], ...entries] : entries);
}
