import { ExitStatus, LoaderError } from '../errors.ts';
import { percentile } from '../metrics/histogram.ts';
import { allOperations, emptySnapshot, type Snapshot } from '../metrics/snapshot.ts';
import { isSaturated } from '../metrics/thread-use.ts';
import { judge } from '../metrics/thresholds.ts';
import { isFed, utilizationOf } from '../metrics/training.ts';
import { MOST_ACCELERATORS, MOST_RATE } from '../plan/ceilings.ts';
import type { Plan } from '../plan/plan.ts';
import { formatBytes, formatCount, formatLatency, plural } from '../text/format.ts';
import { mostAccelerators } from './fit-training.ts';
import type { LoadListener, LoadOutcome } from './load.ts';
import { findMax, type Search, type Trial } from './search.ts';
import type { Narrator } from './sink.ts';
import { SinkSet } from './sink-set.ts';
import { verdictOf } from './verdict.ts';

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
  async function attempt(value: number): Promise<Trial> {
    const tried = planAt({ ...base, stats: { ...base.stats, oplog: false } }, value);
    const ticks = new SinkSet([], tried);
    const outcome = await runTrial(tried, ticks);
    if (outcome.failure) throw outcome.failure;
    if (outcome.endedBy === 'interrupt') throw new LoaderError('interrupted before the search had ended');
    const trial = assess(tried, value, ticks.total ?? emptySnapshot(0), outcome);
    narrator.say('notice', describe(trial, program.kind === 'train'));
    // The next trial writes other names, and reads in another order, so that no cache has just seen them.
    const skip = base.naming.skip + Math.max(...outcome.written.map(({ tried }) => tried));
    base = { ...base, naming: { ...base.naming, skip }, load: { ...base.load, round: base.load.round + 1 } };
    return trial;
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

function assess(
  { program, limits, thresholds }: Plan,
  value: number,
  total: Snapshot,
  { threads, fleet, endedBy }: LoadOutcome,
): Trial {
  const verdict = verdictOf(total, limits.errors, judge(thresholds, total, fleet?.window ?? total), endedBy);
  if (verdict === ExitStatus.corruptData)
    throw new LoaderError('a trial found corrupt data', 'Run without -find-max to see which.', verdict);
  const { count, bytes, latency } = allOperations(total);
  const sound = verdict === ExitStatus.done;
  const keptUp =
    program.kind === 'train'
      ? isFed(total, program.passMark, sound)
      : sound && (total.counters.missedOperations ?? 0) <= Math.ceil(MOST_MISSED * count);
  const seconds = (total.endMs - total.startMs) / 1000 || 1;
  return {
    value,
    passed: keptUp,
    saturated: isSaturated(threads),
    utilization: utilizationOf(total),
    opsPerSecond: count / seconds,
    throughput: bytes / seconds,
    p99: percentile(latency, 99),
  };
}

function describe({ value, passed, utilization, throughput, p99 }: Trial, trains: boolean): string {
  const what = trains ? plural(value, 'accelerator') : `${formatCount(value)} a second`;
  const figure = trains
    ? `${(100 * (utilization ?? 0)).toFixed(1)}% utilisation`
    : `p99 ${p99 === null ? '-' : formatLatency(p99)}`;
  return `Tried ${what}: ${figure}, ${formatBytes(throughput)}/s, ${passed ? 'passed' : 'failed'}`;
}
