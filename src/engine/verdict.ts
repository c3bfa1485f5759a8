import { ExitStatus } from '../errors.ts';
import { CHECKSUM_MISMATCH } from '../http/request-error.ts';
import { allOperations, errorCount, type Snapshot } from '../metrics/snapshot.ts';
import type { Limits } from '../plan/plan.ts';

/** The exit status that a finished load has earned. No allowance covers corrupt data. */
export function verdictOf(total: Snapshot, allowance: Limits['errors']): ExitStatus {
  const all = allOperations(total);
  if (CHECKSUM_MISMATCH in all.errors) return ExitStatus.corruptData;
  const failed = errorCount(all);
  const started = all.count + failed;
  const tooMany = 'count' in allowance ? failed > allowance.count : failed * 100 > allowance.percent * started;
  return tooMany ? ExitStatus.failedOperations : ExitStatus.done;
}
