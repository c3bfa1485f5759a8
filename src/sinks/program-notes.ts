import type { RunResult } from '../engine/sink.ts';
import { percentile } from '../metrics/histogram.ts';
import { allOperations, type Snapshot } from '../metrics/snapshot.ts';
import { alignColumns } from '../text/columns.ts';
import { formatBytes, formatCount, formatLatency, formatRate, plural } from '../text/format.ts';
import { type ProgramReport, programReport, type TrainReport } from './program-report.ts';
import type { Paint } from './screen.ts';

const BAR = 30;
const NOTABLE_BARRIER = 0.01;

export const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

/** What the totals mean: for training, checkpoints, a rate and a search, and whether the loader was the limit. */
export function programNotes(result: RunResult, paint: Paint): string[] {
  return reportNotes(programReport(result), result.total, paint);
}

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
    ...clientNotes(report, paint),
  ];
}

function trainNotes(train: TrainReport, paint: Paint): string[] {
  const { utilization, passed, pass_mark: mark, stall_time, barrier_time, checkpoint_time } = train;
  const pace = `${plural(train.accelerators, 'accelerator')} made ${plural(train.steps, 'step')}, at ${formatRate(train.samples_per_second ?? 0)} samples a second.`;
  if (utilization === null)
    return [pace, "There is no utilisation: it leaves out an epoch's first step, and there was no other."];
  const running = train.compute_time + stall_time + barrier_time + checkpoint_time;
  const failure =
    utilization >= mark ? 'failed, since the run itself did' : `failed, under the mark of ${percent(mark)}`;
  const losses = Object.entries({
    'the store': stall_time,
    'the barrier': barrier_time,
    ...(checkpoint_time > 0 && { checkpoints: checkpoint_time }),
  });
  return [
    pace,
    `${paint('bold', `Utilisation: ${percent(utilization)}`)}: ${passed ? `passed the mark of ${percent(mark)}` : paint('red', failure)}.`,
    `Waited for ${losses.map(([what, time]) => `${what} ${time > 0 ? formatLatency(time) : '0s'} (${percent(time / running)})`).join(', ')}.`,
    ...(barrier_time > NOTABLE_BARRIER * running
      ? [paint('yellow', "The barrier's time is the loader's own: the store may be able to feed more.")]
      : []),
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
  const rows = search.trials.map(({ value, utilization, p99_latency: p99, throughput, passed, saturated }) => [
    formatCount(value),
    train ? percent(utilization ?? 0) : formatLatency(p99 ?? 0),
    '#'.repeat(Math.round(BAR * (train ? (utilization ?? 0) : (p99 ?? 0) / slowest))),
    `${formatBytes(throughput)}/s`,
    `${passed ? 'passed' : 'failed'}${saturated ? ', loader saturated' : ''}`,
  ]);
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
  if (answer === 0)
    return `This store ${train ? 'does not feed even one accelerator' : 'meets the thresholds at no rate'}${reason}.`;
  return train
    ? `This store feeds ${bound}${plural(answer, 'accelerator')} at ${percent(train.pass_mark)} utilisation or more${reason}.`
    : `This store meets the thresholds at ${bound || 'up to '}${formatCount(answer)} operations a second${reason}.`;
}

export function clientNotes({ client }: ProgramReport, paint: Paint): string[] {
  const busiest = client.threads.toSorted((a, b) => b.busy - a.busy)[0];
  if (!client.saturated || busiest === undefined) return [];
  const lackedCore = busiest.cpu !== null && busiest.cpu < 0.75 * busiest.busy;
  const remedy = lackedCore
    ? `It had a core for only ${percent(busiest.cpu ?? 0)}: free the host's cores, or add hosts with "loader compose".`
    : 'Raise -threads if the host has idle cores, or add hosts with "loader compose".';
  return [
    paint(
      'yellow',
      `The loader was the limit, not the store: a thread was busy ${percent(busiest.busy)} of the time. ${remedy}`,
    ),
  ];
}
