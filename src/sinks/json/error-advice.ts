import { backendOf } from '../../backends/index.ts';
import { SHORTAGES } from '../../backends/hints.ts';
import type { RunResult } from '../../engine/sink.ts';
import type { Failures } from '../../metrics/snapshot.ts';
import { allOperations, isPart, mergeSnapshots, type Snapshot } from '../../metrics/snapshot.ts';
import { OPERATIONS } from '../../operations/index.ts';
import type { OperationType } from '../../operations/operation.ts';
import type { Plan } from '../../plan/plan.ts';

/** In an erasure-coded bucket, AIStore answers 400 for an object that is not there. */
const NO_SLICES = /EC-recover|no metafiles/i;

/** What to do about a run's errors, where their kind or their text gives the cause away. */
export function errorAdvice({ plan, total, warmup, dataSet }: RunResult): string[] {
  const all = [warmup, dataSet].reduce<Snapshot>((sum, span) => (span ? mergeSnapshots(sum, span) : sum), total);
  const { errors } = allOperations(all);
  const failuresOf = (isWanted: (type: OperationType) => boolean | undefined): [kind: string, Failures][] =>
    OPERATIONS.filter((type) => isWanted(type) && !isPart(type.kind)).flatMap(({ kind }) =>
      Object.entries(all.operations[kind]?.errors ?? {}),
    );
  const advice = Object.entries(SHORTAGES).flatMap(([kind, text]) => (kind in errors ? text : []));
  const isMissing = ([kind, { example }]: [string, Failures]): boolean =>
    kind === 'http_404' || kind === 'missing_entry' || (kind === 'http_400' && NO_SLICES.test(example));
  if (failuresOf((type) => type.needsObjects).some(isMissing)) advice.push(missingAdvice(plan));
  const failedWrites = failuresOf((type) => type.moves === 'writes').map(([, { example }]) => example);
  return advice.concat(backendOf(plan.target).advise?.(plan, failedWrites) ?? []);
}

function missingAdvice({ files, listing }: Plan): string {
  if (files.nameList !== null) return 'Some names in -filelist are not in the bucket, or another run has deleted them.';
  if (listing.counted) return 'Some of the -counted-objects were never written, or another run has deleted them.';
  return 'Objects were deleted after this run listed or wrote them. Another run in the same place does that when it cleans up: give each its own -subdir.';
}
