import { ExitStatus } from '../errors.ts';
import { CHECKSUM_MISMATCH } from '../http/request-error.ts';
import { errorCount, isPart, type Snapshot } from '../metrics/snapshot.ts';
import type { Limits } from '../plan/plan.ts';

/** The exit status that a finished load has earned. No allowance covers corrupt data. */
export function verdictOf(total: Snapshot, allowance: Limits['errors']): ExitStatus {
  const operations = Object.entries(total.operations).flatMap(([kind, stats]) => (isPart(kind) ? [] : [stats]));
  if (operations.some(({ errors }) => CHECKSUM_MISMATCH in errors)) return ExitStatus.corruptData;
  const failed = operations.reduce((sum, stats) => sum + errorCount(stats), 0);
  const started = operations.reduce((sum, { count }) => sum + count, failed);
  const tooMany = 'count' in allowance ? failed > allowance.count : failed * 100 > allowance.percent * started;
  return tooMany ? ExitStatus.failedOperations : ExitStatus.done;
}
