import { EMPTY_DISTRIBUTION } from '../metrics/histogram.ts';
import { allOperations, type Snapshot, type SpanName } from '../metrics/snapshot.ts';
import { SATURATED_FROM } from '../metrics/thread-use.ts';
import { utilizationOf } from '../metrics/training.ts';
import { formatBytes, formatCount, formatLatency, formatRate, percent } from '../text/format.ts';
import { perSecond } from './operations.ts';
import { type TimesReport, timesReport } from './times-report.ts';
import { type VerifyReport, verifyReport } from './verify-report.ts';

type Checkpoints = (TimesReport & { readonly count: number }) | null;

/** What an interval has beside its operations. A key that the totals have too means the same there. */
export interface ActivityReport {
  readonly train?: { readonly utilization: number | null; readonly samples_per_second: number | null };
  readonly checkpoint?: { readonly write: Checkpoints; readonly restore: Checkpoints };
  readonly rate?: { readonly late: number; readonly missed: number };
  readonly verify?: VerifyReport;
  readonly repeat_share: number | null;
  /** The mean over the load threads, from 0 to 1. */
  readonly client: { readonly busy: number | null };
}

/** A part appears once the run has used it, and then stays. */
export function activityReport(span: Snapshot, total: Snapshot): ActivityReport {
  const { trainSamples = 0, lateOperations = 0, missedOperations = 0, ...counters } = span.counters;
  const sofar = total.counters;
  const isPaced = Boolean(allOperations(total).service ?? sofar.lateOperations ?? sofar.missedOperations);
  return {
    ...((sofar.trainSteps ?? sofar.trainStallMs) !== undefined && {
      train: { utilization: utilizationOf(span), samples_per_second: perSecond(trainSamples, span) },
    }),
    ...(total.spans && {
      checkpoint: { write: checkpoints(span, 'checkpoint_write'), restore: checkpoints(span, 'checkpoint_read') },
    }),
    ...(isPaced && { rate: { late: lateOperations, missed: missedOperations } }),
    ...((sofar.checkedReads ?? sofar.uncheckedReads) !== undefined && { verify: verifyReport(span) }),
    repeat_share: share(counters.repeatReads, counters.namesRead),
    client: { busy: share(counters.threadBusyMs, counters.threadMs) },
  };
}

/** The same in words. A plain load has none unless the loader is its limit, so that its table stays rows alone. */
export function activityPhrases(span: Snapshot, total: Snapshot): string[] {
  const { train, checkpoint, rate, verify, repeat_share: repeats, client } = activityReport(span, total);
  const service = timesReport(allOperations(span).service ?? EMPTY_DISTRIBUTION);
  const phrases = [
    train && `utilisation ${train.utilization === null ? '-' : percent(train.utilization)}`,
    train && `${formatRate(train.samples_per_second ?? 0)} samples/s`,
    checkpoint?.write && `checkpoint written in ${formatLatency(checkpoint.write.mean)}`,
    checkpoint?.restore && `checkpoint restored in ${formatLatency(checkpoint.restore.mean)}`,
    service && `service p50 ${formatLatency(service.p50)}, p99 ${formatLatency(service.p99)}`,
    rate && `${formatCount(rate.late)} late, ${formatCount(rate.missed)} missed`,
    verify && `${formatBytes(verify.checked_bytes)} verified`,
  ].filter((phrase) => typeof phrase === 'string');
  if (phrases.length === 0 && (client.busy ?? 0) < SATURATED_FROM) return [];
  if (repeats !== null) phrases.push(`${percent(repeats)} repeats`);
  if (client.busy !== null) phrases.push(`loader ${percent(client.busy)} busy`);
  return phrases;
}

function checkpoints({ spans }: Snapshot, name: SpanName): Checkpoints {
  const spent = spans?.[name] ?? EMPTY_DISTRIBUTION;
  const times = timesReport(spent);
  return times && { count: spent.count, ...times };
}

function share(part = 0, whole = 0): number | null {
  return whole > 0 ? Math.min(1, part / whole) : null;
}
