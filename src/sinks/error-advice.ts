import { isS3Checksum } from '../backends/s3/checksums.ts';
import { SHORTAGES } from '../backends/shortages.ts';
import type { RunResult } from '../engine/sink.ts';
import { allOperations, mergeSnapshots, type OperationKind, type Snapshot } from '../metrics/snapshot.ts';
import type { Plan } from '../plan/plan.ts';

const WANTS_CHECKSUM = /content-md5|x-amz-checksum|x-amz-sdk-checksum/i;
/** In an erasure-coded bucket, AIStore answers 400 for an object that is not there. */
const NO_SLICES = /EC-recover|no metafiles/i;

/** What to do about a run's errors, where their kind or their text gives the cause away. */
export function errorAdvice({ plan, total, warmup, dataSet }: RunResult): string[] {
  const all = [warmup, dataSet].reduce<Snapshot>((sum, span) => (span ? mergeSnapshots(sum, span) : sum), total);
  const { errors } = allOperations(all);
  const failed = (kinds: readonly OperationKind[], test: (kind: string, example: string) => boolean): boolean =>
    kinds.some((op) =>
      Object.entries(all.operations[op]?.errors ?? {}).some(([kind, { example }]) => test(kind, example)),
    );
  const advice = Object.entries(SHORTAGES).flatMap(([kind, text]) => (kind in errors ? text : []));
  const isMissing = (kind: string, example: string): boolean =>
    kind === 'http_404' || kind === 'missing_entry' || (kind === 'http_400' && NO_SLICES.test(example));
  if (failed(['get', 'get_mpdstream', 'get_batch', 'stat'], isMissing)) advice.push(missingAdvice(plan));
  if (plan.target.api === 's3' && failed(['put', 'put_multipart'], (_, example) => WANTS_CHECKSUM.test(example))) {
    advice.push(
      isS3Checksum(plan.objects.checksum)
        ? `The store refuses -cksum-type=${plan.objects.checksum}, or wants another checksum. Most take md5 or crc32.`
        : 'The store demands a checksum with each upload, as a bucket with Object Lock does. Add -cksum-type=md5 or crc32.',
    );
  }
  return advice;
}

function missingAdvice({ files, listing }: Plan): string {
  if (files.nameList !== null) return 'Some names in -filelist are not in the bucket, or another run has deleted them.';
  if (listing.counted) return 'Some of the -counted-objects were never written, or another run has deleted them.';
  return 'Objects were deleted after this run listed or wrote them. Another run in the same place does that when it cleans up: give each its own -subdir.';
}
