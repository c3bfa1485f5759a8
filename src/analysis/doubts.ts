// Reasons not to trust a run's figures.
import { allOperations, errorCount } from '../metrics/snapshot.ts';
import { formatCount, formatShare, formatSpan, percent } from '../text/format.ts';
import type { SavedRun } from './saved-run.ts';

/** In less time, a store's caches and buffers may do most of the work. */
const SHORT_RUN_MS = 10_000;
const MOST_REPEATS = 0.5;

/** The run's own warnings, those of how it ended, and what its figures show. */
export function doubtsOf({ cutShort, reported, warnings, total, source }: SavedRun): string[] {
  const stats = allOperations(total);
  const [errors, lengthMs] = [errorCount(stats), total.endMs - total.startMs];
  const repeats = reported?.repeat_share ?? 0;
  const more = [
    cutShort && 'Cut short: the file ends before its run did. The figures cover only what was saved.',
    reported?.partial && 'Partial: a loader was lost, so the fleet made less load than was asked for.',
    reported?.ended_by === 'interrupt' && 'This run was interrupted.',
    reported?.ended_by === 'failure' && 'A failure ended this run.',
    errors > 0 &&
      `${formatCount(errors)} of the requests failed, which is ${formatShare(errors / (errors + stats.count))}.`,
    repeats > MOST_REPEATS && `${percent(repeats)} of the reads were repeats, which a cache may have served.`,
    lengthMs < SHORT_RUN_MS &&
      (source !== 'live' || reported !== null) &&
      `The load lasted under ${formatSpan(SHORT_RUN_MS)}, which is too short to show what a store keeps up.`,
  ];
  return [...warnings, ...more.filter((doubt) => typeof doubt === 'string')];
}

/** Each doubt about the runs once, though its figures differ, and how many runs gave it. */
export function distinctDoubts(runs: readonly SavedRun[]): string[] {
  const byWords = new Map<string, { readonly text: string; readonly runs: Set<SavedRun> }>();
  for (const run of runs) {
    for (const text of doubtsOf(run)) {
      const words = text.replace(/\d[\d.,]*/g, '');
      const known = byWords.get(words) ?? { text, runs: new Set() };
      byWords.set(words, { ...known, runs: known.runs.add(run) });
    }
  }
  return [...byWords.values()].map(({ text, runs: given }) => {
    const [{ name }] = [...given] as [SavedRun];
    const more = given.size > 1 ? ` and ${given.size - 1} more` : '';
    return given.size === runs.length ? `At every point: ${text}` : `At ${name}${more}: ${text}`;
  });
}
