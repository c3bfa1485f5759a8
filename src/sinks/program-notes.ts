import { percentile } from '../metrics/histogram.ts';
import { allOperations, type Snapshot } from '../metrics/snapshot.ts';
import { alignColumns } from '../text/columns.ts';
import { formatBytes, formatCount, formatLatency, formatRate, percent, plural } from '../text/format.ts';
import type { ProgramReport } from './program-report.ts';
import type { Paint } from './screen.ts';
import { describeJob, trainNotes } from './training-notes.ts';

const BAR = 30;

/** What the totals mean: for training, checkpoints, a rate and a search. */
export function reportNotes(report: ProgramReport, total: Snapshot, paint: Paint): string[] {
  const { train, checkpoint, repeat_share: repeats = null } = report;
  return [
    ...(train ? trainNotes(train, paint) : []),
    ...(checkpoint ? checkpointNotes(checkpoint) : []),
    ...rateNotes(report, total),
    ...searchNotes(report, paint),
    ...(repeats === null
      ? []
      : [`${percent(repeats)} of reads were repeats${repeats > 0.5 ? ', which a cache may have served' : ''}.`]),
  ];
}

function checkpointNotes({ ranks, bytes, write, restore }: NonNullable<ProgramReport['checkpoint']>): string[] {
  const rows = Object.entries({ write, restore }).flatMap(([name, times]) =>
    times
      ? [
          [
            name,
            formatCount(times.count),
            ...[times.min, times.mean, times.max].map(formatLatency),
            `${formatBytes(times.throughput)}/s`,
          ],
        ]
      : [],
  );
  if (rows.length === 0) return ['No checkpoint was written whole.'];
  const table = alignColumns([['', 'Count', 'Fastest', 'Mean', 'Slowest', 'Throughput'], ...rows]);
  return [
    `Checkpoints of ${formatBytes(bytes)} over ${plural(ranks, 'rank')}, each timed to its slowest rank:`,
    ...table.map((line) => `  ${line}`),
  ];
}

function rateNotes({ rate }: ProgramReport, total: Snapshot): string[] {
  if (rate === undefined) return [];
  const { service } = allOperations(total);
  const times = service?.count
    ? [50, 90, 99].map((p) => `p${p} ${formatLatency(percentile(service, p) ?? 0)}`).join(', ')
    : 'none';
  return [
    `At ${formatRate(rate.target)} a second, ${plural(rate.late, 'operation')} began late, and ${formatCount(rate.missed)} never began.`,
    `Latency counts from when each was due. Service time, from when it was sent: ${times}.`,
  ];
}

function searchNotes(report: ProgramReport, paint: Paint): string[] {
  const { search, train } = report;
  if (search === undefined) return [];
  const slowest = Math.max(1, ...search.trials.map(({ p99_latency }) => p99_latency ?? 0));
  const rows = search.trials.map((trial) => {
    const { value, utilization, p99_latency: p99, throughput, passed } = trial;
    return [
      formatCount(value),
      train ? percent(utilization ?? 0) : formatLatency(p99 ?? 0),
      '#'.repeat(Math.round(BAR * (train ? (utilization ?? 0) : (p99 ?? 0) / slowest))),
      `${formatBytes(throughput)}/s`,
      `${passed ? 'passed' : 'failed'}${trialRemark(trial)}`,
    ];
  });
  const header = [...(train ? ['Accelerators', 'Utilisation'] : ['Rate', 'p99']), '', 'Throughput', ''];
  return [
    '',
    ...alignColumns([header, ...rows], [2, 4]),
    paint('bold', answerOf(report)),
    'The totals are those of one more run, at that answer.',
    '',
  ];
}

/** A search's result, in one sentence. */
export function answerOf({ search, train, rate }: ProgramReport): string {
  const answer = train?.max_accelerators ?? rate?.max_rate ?? 0;
  const bound = search?.lower_bound ? 'at least ' : '';
  const why = { client: 'the loader was the limit', ceiling: 'the data set is too small for more' };
  const reason = search?.bounded_by ? `: this is a lower bound, since ${why[search.bounded_by]}` : '';
  const job = train ? ` That is for ${train.model ? '' : 'the '}${describeJob(train)}.` : '';
  if (answer === 0)
    return `This store ${train ? 'does not feed even one accelerator' : 'meets the thresholds at no rate'}${reason}.${job}`;
  return train
    ? `This store feeds ${bound}${plural(answer, 'accelerator')} at ${percent(train.pass_mark)} utilisation or more${reason}.${job}`
    : `This store meets the thresholds at ${bound || 'up to '}${formatCount(answer)} operations a second${reason}.`;
}

/** What follows a trial's result, if its loader was the limit. */
export function trialRemark(trial: NonNullable<ProgramReport['search']>['trials'][number]): string {
  if (trial.saturated || trial.starved) return `, loader ${trial.starved ? 'starved' : 'saturated'}`;
  return trial.full_network_card ? ', network card full' : '';
}
