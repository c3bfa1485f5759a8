import { ExitStatus } from '../errors.ts';
import { CHECKSUM_MISMATCH } from '../http/request-error.ts';
import { allOperations, errorCount, type Snapshot } from '../metrics/snapshot.ts';
import { limitsErrorsOf, type ThresholdResult } from '../metrics/thresholds.ts';
import type { Limits } from '../plan/plan.ts';

/** The kind of error that `-verify` reports. */
export const DATA_MISMATCH = 'data_mismatch';

/** The exit status that a finished load has earned. No allowance covers corrupt data. */
export function verdictOf(
  total: Snapshot,
  allowance: Limits['errors'],
  thresholds: readonly ThresholdResult[] = [],
): ExitStatus {
  const all = allOperations(total);
  if (CHECKSUM_MISMATCH in all.errors || DATA_MISMATCH in all.errors) return ExitStatus.corruptData;
  if (thresholds.some(({ met }) => !met)) return ExitStatus.thresholdMissed;
  // A rule that allows some errors would be pointless beside the default, which allows none.
  const allowsNone = 'count' in allowance && allowance.count === 0;
  const unruled = Object.entries(total.operations).filter(
    ([kind]) => !thresholds.some((each) => limitsErrorsOf(kind, each)),
  );
  const failed = errorCount(allowsNone ? allOperations({ ...total, operations: Object.fromEntries(unruled) }) : all);
  const started = all.count + failed;
  const tooMany = 'count' in allowance ? failed > allowance.count : failed * 100 > allowance.percent * started;
  return tooMany ? ExitStatus.failedOperations : ExitStatus.done;
}
