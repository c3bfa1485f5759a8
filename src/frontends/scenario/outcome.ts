import { ExitStatus } from '../../errors.ts';
import { percentile } from '../../metrics/histogram.ts';
import { errorCount, hasBegun, isPart, perSecond, ratedSpan, type Snapshot } from '../../metrics/snapshot.ts';
import { operationsOf } from '../../sinks/operations.ts';
import { fitColumns } from '../../text/fit.ts';
import { formatBytes, formatCount, formatLatency, formatRate, formatSpan, printable } from '../../text/format.ts';

export interface StageOutcome {
  readonly name: string;
  readonly loaders: number | null;
  readonly status: 'done' | 'failed' | 'interrupted' | 'skipped';
  readonly exitStatus?: ExitStatus;
  readonly error?: string;
  readonly total?: Snapshot;
  /** What the stage wrote as its `-json`. */
  readonly json?: string;
}

/** Corrupt data outranks a stage that could not run, which outranks one with failed operations. */
const WORST_FIRST = [
  ExitStatus.corruptData,
  ExitStatus.couldNotRun,
  ExitStatus.badUsage,
  ExitStatus.thresholdMissed,
  ExitStatus.failedOperations,
];

export function worstStatus(outcomes: readonly Pick<StageOutcome, 'status' | 'exitStatus'>[]): ExitStatus {
  const statuses = outcomes.map(({ exitStatus }) => exitStatus ?? ExitStatus.done);
  const worst = WORST_FIRST.find((status) => statuses.includes(status)) ?? statuses.find(Boolean);
  return worst ?? (outcomes.some(({ status }) => status === 'skipped') ? ExitStatus.couldNotRun : ExitStatus.done);
}

export function summaryTable(outcomes: readonly StageOutcome[], width: number): string {
  const rows = outcomes.flatMap(({ name, status, total }) => {
    const figures = total ? figuresOf(total) : [];
    return figures.length > 0 ? figures.map((cells) => [name, status, ...cells]) : [[name, status]];
  });
  const titles = ['STAGE', 'STATUS', 'OP', 'TIME', 'COUNT', 'OPS/S', 'THROUGHPUT', 'P50', 'P99', 'ERRORS'];
  const cells = [titles, ...rows.map((row) => row.map(printable))];
  return `${fitColumns(cells, [0, 1, 2], width, ['COUNT', 'TIME', 'P50']).join('\n')}\n`;
}

export function scenarioJson(seed: string, outcomes: readonly StageOutcome[]): string {
  const stages = outcomes.map(({ name, loaders, status, exitStatus = null, error = null, json }) => ({
    name,
    loaders,
    status,
    exit_status: exitStatus,
    error,
    report: reportOf(json),
  }));
  return `${JSON.stringify({ format_version: 1, seed, exit_status: worstStatus(outcomes), stages }, null, 2)}\n`;
}

/** A stage that made no load wrote nothing, and one that broke off left its array open. */
function reportOf(json = ''): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return null;
  }
}

function figuresOf(total: Snapshot): string[][] {
  const active = operationsOf(total).filter(({ kind, stats }) => hasBegun(stats) && !isPart(kind));
  return active.map(({ kind, label, stats }) => [
    label,
    formatSpan(total.endMs - total.startMs),
    formatCount(stats.count),
    formatRate(perSecond(stats.count, ratedSpan(kind, total)) ?? 0),
    `${formatBytes(perSecond(stats.bytes, ratedSpan(kind, total)) ?? 0)}/s`,
    ...[50, 99].map((percent) => (stats.count > 0 ? formatLatency(percentile(stats.latency, percent) ?? 0) : '-')),
    formatCount(errorCount(stats)),
  ]);
}
