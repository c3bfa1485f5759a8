import { ExitStatus, LoaderError } from '../errors.ts';
import { percentile } from '../metrics/histogram.ts';
import { allOperations, emptySnapshot, errorCount, type Snapshot } from '../metrics/snapshot.ts';
import { isSaturated, isStarved } from '../metrics/thread-use.ts';
import { judge } from '../metrics/thresholds.ts';
import { isFed, utilizationOf } from '../metrics/training.ts';
import { MOST_ACCELERATORS, MOST_RATE } from '../plan/ceilings.ts';
import type { Plan } from '../plan/plan.ts';
import { formatBytes, formatCount, formatLatency, formatSpan, plural } from '../text/format.ts';
import { mostAccelerators } from './fit-training.ts';
import type { LoadListener, LoadOutcome } from './load.ts';
import { findMax, type Search, type Trial } from './search.ts';
import type { Narrator } from './sink.ts';
import { SinkSet } from './sink-set.ts';
import { lastingUtilization, readBudget, requireModelSize } from './training-verdict.ts';
import { verdictOf } from './verdict.ts';

const LONGEST_TRIAL_MS = 600_000;
const RATE_PRECISION = 0.05;
/** Operations that never began have no latency to judge, so a rate is not met if more than this share are missed. */
const MOST_MISSED = 0.01;

export type RunTrial = (plan: Plan, listener: LoadListener) => Promise<LoadOutcome>;

/** Runs the trials of `-find-max`, which no sink counts, and gives the Plan for a last run at the answer. */
export async function runTrials(
  plan: Plan,
  names: number,
  runTrial: RunTrial,
  narrator: Narrator,
): Promise<{ search: Search; plan: Plan }> {
  const { program } = plan;
  let base = plan;
  const longestMs = Math.max(LONGEST_TRIAL_MS, 8 * (plan.limits.durationMs ?? 0));
  async function attempt(value: number): Promise<Trial> {
    const tried = planAt({ ...base, stats: { ...base.stats, oplog: false } }, value);
    const ticks = new SinkSet([], tried);
    const outcome = await runTrial(tried, ticks);
    if (outcome.failure) throw outcome.failure;
    if (outcome.endedBy === 'interrupt') throw new LoaderError('interrupted before the search had ended');
    // The next trial writes other names, and reads in another order, so that no cache has just seen them.
    const skip = base.naming.skip + Math.max(...outcome.written.map(({ tried }) => tried));
    base = { ...base, naming: { ...base.naming, skip }, load: { ...base.load, round: base.load.round + 1 } };
    const total = ticks.total ?? emptySnapshot(0);
    if (tried.program.kind === 'train') requireModelSize(tried.program, total);
    const what = program.kind === 'train' ? plural(value, 'accelerator') : `${formatCount(value)} a second`;
    if (hasMeasured(tried, total)) {
      const trial = assess(tried, value, total, outcome);
      narrator.say('notice', `Tried ${what}: ${describe(trial)}`);
      return trial;
    }
    const durationMs = 2 * (base.limits.durationMs ?? 0);
    if (outcome.endedBy !== 'duration' || durationMs > longestMs) {
      throw new LoaderError(`a trial of ${what} measured nothing`, 'Give it more time, or a shorter -warmup.');
    }
    narrator.say('notice', `Tried ${what}: it measured nothing, so trials now last ${formatSpan(durationMs)}`);
    base = { ...base, limits: { ...base.limits, durationMs } };
    return attempt(value);
  }
  const space =
    program.kind === 'train'
      ? {
          first: program.accelerators,
          most: Math.min(MOST_ACCELERATORS, mostAccelerators(program, names)),
          precision: 0,
        }
      : { first: (program.kind === 'mix' && program.pacing?.rate) || 1, most: MOST_RATE, precision: RATE_PRECISION };
  const search = await findMax(space, attempt);
  return { search, plan: planAt(base, Math.max(1, search.answer)) };
}

function planAt(plan: Plan, value: number): Plan {
  const { program } = plan;
  if (program.kind === 'train') return { ...plan, program: { ...program, accelerators: value } };
  return program.kind === 'mix' && program.pacing
    ? { ...plan, program: { ...program, pacing: { ...program.pacing, rate: value } } }
    : plan;
}

/** Failures are a result too. */
function hasMeasured({ program }: Plan, total: Snapshot): boolean {
  const all = allOperations(total);
  return errorCount(all) > 0 || (program.kind === 'train' ? (total.counters.trainComputeMs ?? 0) : all.count) > 0;
}

function assess(
  { program, limits, thresholds }: Plan,
  value: number,
  total: Snapshot,
  { threads, cards, fleet, endedBy }: LoadOutcome,
): Trial {
  const verdict = verdictOf(total, limits.errors, judge(thresholds, total, fleet?.window ?? total), endedBy);
  if (verdict === ExitStatus.corruptData)
    throw new LoaderError('a trial found corrupt data', 'Run without -find-max to see which.', verdict);
  const { count, bytes, latency } = allOperations(total);
  const sound = verdict === ExitStatus.done;
  const lasting = program.kind === 'train' ? lastingUtilization(readBudget(program, total)) : 1;
  const keptUp =
    program.kind === 'train'
      ? isFed(total, program.passMark, sound) && lasting >= program.passMark
      : sound && (total.counters.missedOperations ?? 0) <= Math.ceil(MOST_MISSED * count);
  const seconds = (total.endMs - total.startMs) / 1000 || 1;
  return {
    value,
    passed: keptUp,
    saturated: isSaturated(threads),
    starved: isStarved(threads),
    fullCard: cards.length > 0,
    utilization: program.kind === 'train' ? Math.min(utilizationOf(total) ?? 0, lasting) : null,
    opsPerSecond: count / seconds,
    throughput: bytes / seconds,
    p99: percentile(latency, 99),
  };
}

function describe({ passed, utilization, throughput, p99 }: Trial): string {
  const figure =
    utilization === null
      ? `p99 ${p99 === null ? '-' : formatLatency(p99)}`
      : `${(100 * utilization).toFixed(1)}% utilisation`;
  return `${figure}, ${formatBytes(throughput)}/s, ${passed ? 'passed' : 'failed'}`;
}
