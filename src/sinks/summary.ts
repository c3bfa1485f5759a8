import type { EndReason, RunResult } from '../engine/sink.ts';
import { ExitStatus } from '../errors.ts';
import type { Failures, Snapshot } from '../metrics/snapshot.ts';
import { bucketUri } from '../plan/bucket-uri.ts';
import type { Limits, Plan } from '../plan/plan.ts';
import { formatBytes, formatCount, formatSpan, plural, printable } from '../text/format.ts';
import { operationsOf } from './operations.ts';
import type { Paint } from './screen.ts';

const MAX_EXAMPLE = 400;

/** The settings, as lines to print before the load. */
export function banner({ target, bucket, load, limits, objects, naming, reads }: Plan): string[] {
  const api = target.embedded === 'always' ? 'the embedded store' : target.api === 's3' ? 'S3' : 'AIStore';
  const mix = [
    load.putPercent > 0 && `${load.putPercent}% PUT`,
    load.putPercent < 100 && `${Number((100 - load.putPercent).toFixed(6))}% GET`,
  ];
  const sizes = [...new Set([objects.minSize, objects.maxSize].map(formatBytes))].join(' to ');
  const { range } = reads;
  const readOptions = [
    range && `${range.length === null ? 'all' : plural(range.length, 'byte')} from offset ${formatCount(range.offset)}`,
    reads.verifyHash && 'checksums verified',
  ];
  const fields: [string, string | false][] = [
    ['Target', `${bucketUri(bucket)}${naming.folder && `/${naming.folder}`} at ${target.endpoint} (${api})`],
    ['Load', listed([...mix, `${plural(load.workers, 'worker')} on ${plural(load.threads, 'thread')}`])],
    ['Writes', load.putPercent > 0 && listed([sizes, target.api === 'ais' && `checksum ${objects.checksum}`])],
    ['Reads', load.putPercent < 100 && listed(readOptions)],
    ['Until', listed(Object.values(limitFlags(limits)), ' or ') || 'interrupted'],
    ['Seed', load.seed],
  ];
  return fields.flatMap(([name, value]): string[] => (value ? [name.padEnd(8) + printable(value)] : []));
}

/** What follows the totals' rows. */
export function closingNotes({ plan, total, endedBy, exitStatus }: RunResult, paint: Paint): string[] {
  const { staleRetries = 0, verifiedReads = 0, unverifiedReads = 0 } = total.counters;
  const cause = endedBy === 'interrupt' ? 'an interrupt' : (limitFlags(plan.limits)[endedBy] ?? `-${endedBy}`);
  const notes = errorLines(total, paint);
  if (staleRetries > 0) {
    notes.push(`Sent ${plural(staleRetries, 'request')} again, as the server had closed the idle connection.`);
  }
  if (plan.reads.verifyHash) {
    notes.push(`Verified ${plural(verifiedReads, 'read')}; ${formatCount(unverifiedReads)} had no checksum to check.`);
  }
  notes.push(`Ended by ${exitStatus === ExitStatus.couldNotRun ? 'a failure' : cause}. Seed: ${plan.load.seed}`);
  if (plan.target.embedded === 'always') {
    notes.push(paint('yellow', 'This run used the embedded store: the numbers measure no real storage.'));
  }
  return notes;
}

export function errorExample({ example }: Failures): string {
  return printable(example.length > MAX_EXAMPLE ? `${example.slice(0, MAX_EXAMPLE).toWellFormed()}...` : example);
}

function errorLines(total: Snapshot, paint: Paint): string[] {
  const groups = operationsOf(total)
    .flatMap(({ label, stats }) =>
      Object.entries(stats.errors).map(([kind, failures]) => ({ name: printable(`${label} ${kind}`), ...failures })),
    )
    .sort((a, b): number => b.count - a.count);
  if (!groups[0]) return [];
  const countWidth = formatCount(groups[0].count).length;
  const nameWidth = Math.max(...groups.map(({ name }): number => name.length));
  const lines = groups.map(
    (group): string =>
      `  ${formatCount(group.count).padStart(countWidth)}  ${group.name.padEnd(nameWidth)}  ${errorExample(group)}`,
  );
  return [paint('red', 'Errors by kind, with the first of each:'), ...lines, ''];
}

function limitFlags({ durationMs, epochs, puts, putBytes }: Limits): Partial<Record<EndReason, string>> {
  return {
    ...(durationMs && { duration: `-duration=${formatSpan(durationMs)}` }),
    ...(epochs && { epochs: `-epochs=${epochs}` }),
    ...(puts && { maxputs: `-maxputs=${puts}` }),
    ...(putBytes && { totalputsize: `-totalputsize=${formatBytes(putBytes)}` }),
  };
}

function listed(items: readonly (string | false | null)[], separator = ', '): string {
  return items.filter(Boolean).join(separator);
}
