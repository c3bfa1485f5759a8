import { usageError } from '../errors.ts';
import { OPERATION_KINDS, type OperationKind } from '../metrics/snapshot.ts';
import type { Threshold } from '../metrics/thresholds.ts';
import { LARGEST_S3_PART } from './part-limits.ts';
import type { Plan } from './plan.ts';
import { quote } from './quote.ts';

type Mix = Pick<Plan, 'load' | 'objects' | 'reads' | 'limits'>;

const MOST_THRESHOLDS = 100;
const WITHOUT_BYTES: readonly string[] = ['stat', 'list', 'delete'];

/** Refuses a rule that could only ever find no data, before the run is spent on it. */
export function planThresholds(given: readonly Threshold[], plan: Mix, warn: (text: string) => void): Threshold[] {
  const thresholds = [...new Map(given.map((each) => [each.rule, each])).values()];
  if (thresholds.length > MOST_THRESHOLDS) throw usageError(`more than ${MOST_THRESHOLDS} thresholds`, 'Use fewer.');
  if (plan.limits.durationMs === 0) {
    if (thresholds.length > 0) warn('No threshold is judged, as this run only cleans up.');
    return [];
  }
  const possible = possibleKinds(plan);
  // These messages name no flag, or a stored rule would give way to the clash, and the run pass unjudged.
  for (const { rule, operation, metric } of thresholds) {
    if (operation !== 'all' && !possible[operation]) {
      const made = OPERATION_KINDS.filter((kind) => possible[kind]);
      throw usageError(
        `the threshold ${quote(rule)} is on an operation that this run does not make`,
        `It makes ${made.join(', ')}. Name one of those, or all.`,
      );
    }
    if (metric === 'throughput' && WITHOUT_BYTES.includes(operation)) {
      throw usageError(`the threshold ${quote(rule)} is on an operation that moves no data`, `Use ${operation}.ops.`);
    }
  }
  return thresholds;
}

function possibleKinds({ load, objects, reads }: Mix): Record<OperationKind, boolean> {
  const updates = load.updatePercent > 0;
  // A mix with nothing to read yet writes first, and an update is as large as what it read.
  const writes = load.putPercent > 0 || updates;
  const multipart = updates || (writes && (objects.multipart.percent > 0 || objects.maxSize > LARGEST_S3_PART));
  const single = load.getPercent > 0 && reads.batch === null;
  const parallel = single && reads.parallel.percent > 0;
  return {
    put: updates || (writes && objects.multipart.percent < 100),
    put_multipart: multipart,
    put_part: multipart,
    get: single && reads.parallel.percent < 100,
    get_batch: load.getPercent > 0 && reads.batch !== null,
    get_mpdstream: parallel,
    get_part: parallel,
    stat: load.statPercent > 0,
    list: load.list.percent > 0,
    delete: load.delete.percent > 0,
  };
}
