import type { EndReason } from '../data/shared-counters.ts';
import { CHECKSUM_MISMATCH, DATA_MISMATCH, ExitStatus } from '../errors.ts';
import { allOperations, errorCount, mergeSnapshots, type Snapshot } from '../metrics/snapshot.ts';
import type { Limits, Plan } from '../plan/plan.ts';
import { judge, limitsErrorsOf, type ThresholdResult } from './thresholds.ts';

/** With `-max-errors=N%`, no run is aborted before this many operations: one early failure would be 100%. */
const FEWEST_FOR_A_SHARE = 100;

/** The exit status of a finished load. `-max-errors` never excuses corrupt data. */
export function exitStatusOf(
  total: Snapshot,
  allowance: Limits['errors'],
  thresholds: readonly ThresholdResult[] = [],
  endedBy?: EndReason,
): ExitStatus {
  if (isCorrupt(total)) return ExitStatus.corruptData;
  if (endedBy === 'errors') return ExitStatus.failedOperations;
  if (thresholds.some(({ met }) => !met)) return ExitStatus.thresholdMissed;
  return hasTooManyErrors(total, allowance, thresholds, 0) ? ExitStatus.failedOperations : ExitStatus.done;
}

/** For `-abort-on-errors`: takes each tick of a load, and says whether the load has spent its allowance. */
export function errorWatch({ limits, thresholds }: Plan): (tick: Snapshot) => boolean {
  let total: Snapshot | undefined;
  return (tick) => {
    total = total ? mergeSnapshots(total, tick) : tick;
    return (
      isCorrupt(total) || hasTooManyErrors(total, limits.errors, judge(thresholds, total, total), FEWEST_FOR_A_SHARE)
    );
  };
}

function isCorrupt(total: Snapshot): boolean {
  const { errors } = allOperations(total);
  return CHECKSUM_MISMATCH in errors || DATA_MISMATCH in errors;
}

function hasTooManyErrors(
  total: Snapshot,
  allowance: Limits['errors'],
  thresholds: readonly ThresholdResult[],
  fewestStarted: number,
): boolean {
  const all = allOperations(total);
  // With the default of no errors, an operation that has an error threshold is judged by that alone.
  const allowsNone = 'count' in allowance && allowance.count === 0;
  const unruled = Object.entries(total.operations).filter(
    ([kind]) => !thresholds.some((each) => limitsErrorsOf(kind, each)),
  );
  const failed = errorCount(allowsNone ? allOperations({ ...total, operations: Object.fromEntries(unruled) }) : all);
  const started = Math.max(all.count + failed, fewestStarted);
  return 'count' in allowance ? failed > allowance.count : failed * 100 > allowance.percent * started;
}
