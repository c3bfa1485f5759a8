import type { BucketApi, BucketTraits } from '../../backends/backend.ts';
import { LoaderError } from '../../errors.ts';
import { bucketUri, isClusterBucket } from '../../plan/bucket-uri.ts';
import type { Plan } from '../../plan/plan.ts';
import type { Names } from '../../workload/name-table.ts';
import type { LoadWrites } from '../records/load-writes.ts';
import { isAt, type RunRecord } from '../records/run-record.ts';
import type { Narrator } from '../sink.ts';
import { destroyIfEmpty } from './cluster.ts';
import { OwnSelection } from './own-selection.ts';
import { RecordedSelection, timedLoads } from './recorded-selection.ts';
import { removeSelected } from './remove.ts';
import { listedObjects, type Selection, wholeFolder } from './selection.ts';

export interface CleanupJob {
  readonly plan: Plan;
  readonly bucket: BucketApi;
  readonly narrator: Narrator;
  readonly record: RunRecord;
  /** What the run wrote, unless it only cleans up. */
  readonly writes?: LoadWrites | undefined;
  /** What the run listed or was given. */
  readonly listed?: Names | undefined;
}

/** The warning that comes before a run whose clean-up takes more than the run wrote. */
export function cleanupWarning(plan: Plan): string | undefined {
  const { cleanup, naming, files, reads, listing, load, target, limits } = plan;
  const uri = bucketUri(plan.bucket);
  if (cleanup.scope === 'listed') {
    const hasNames =
      (files.nameList !== null || listing.counted !== null || !reads.skipList) && load.dataSetObjects === 0;
    if (!hasNames || limits.durationMs === 0) return undefined;
    const which =
      files.nameList === null ? `that this run finds under ${uri}/${naming.folder}` : `in ${uri} that -filelist names`;
    return `The clean-up will delete every object ${which}, whoever wrote it.`;
  }
  if (cleanup.scope !== 'all') return undefined;
  if (destroysBucket(plan)) return `The clean-up will destroy ${uri}, with everything in it.`;
  const versions = target.api === 's3' ? ', with all its versions' : '';
  return `The clean-up will delete every object under ${uri}/${naming.folder}, whoever wrote it${versions}.`;
}

/** Does what the Plan's `-cleanup` asks. Rejects with a LoaderError that says what is left. */
export async function cleanUp(job: CleanupJob): Promise<void> {
  const { plan, bucket, narrator, record, writes, listed } = job;
  const { scope, withEarlier } = plan.cleanup;
  if (scope === 'none') return;
  const loads = record.at(plan).filter((load) => load === writes || withEarlier || scope === 'all');
  for (const load of loads) load.noteCleanup();
  await record.save();
  const before = loads.map((load) => load.before.cluster);
  const remove = (select: (traits: BucketTraits) => readonly Selection[]): Promise<boolean> =>
    removeSelected({ plan, bucket, narrator, before, select });
  const lost = loads.filter((load) => load.isPartial);
  const others =
    lost.length > 0 ? (await record.others()).flatMap(timedLoads).filter(({ load }) => isAt(load, plan)) : [];
  const own = (traits: BucketTraits): Selection[] => [
    ...loads.map((load) => new OwnSelection(load, bucket)),
    ...timedLoads({ loads: lost.map((load) => load.toRecord()), updated: new Date().toISOString() }).map(
      (timed) => new RecordedSelection(timed, others, bucket, traits),
    ),
  ];

  if (scope === 'all' && destroysBucket(plan)) {
    // Destroying it would leave what went through it to a remote bucket.
    if (loads.length > 0 && (await bucket.traits()).hasBackend) await remove(own);
    await bucket.destroy();
    narrator.say('notice', `Destroyed ${bucketUri(plan.bucket)}`);
    return record.dropAllIn(plan, '');
  }
  if (scope === 'all') {
    const isDone = await remove(() => [wholeFolder(plan.naming.folder)]).catch((error: unknown) => {
      if (!(error instanceof LoaderError)) throw error;
      throw new LoaderError(
        error.message,
        [error.hint, 'To try again, repeat the command with -duration=0.'].join(' ').trim(),
      );
    });
    if (isDone && lost.length === 0) await record.dropAllIn(plan, plan.naming.folder);
  } else {
    const found = scope === 'listed' && listed?.count ? [listedObjects(plan, listed)] : [];
    const hasWork =
      found.length > 0 ||
      loads.some((load) => load.hasWritten || (load.plan.load.updatePercent > 0 && plan.target.api === 's3'));
    if (!hasWork) narrator.say('notice', `Cleaned up 0 objects in ${bucketUri(plan.bucket)}`);
    if (!hasWork || (await remove((traits) => [...own(traits), ...found])))
      record.drop(loads.filter((load) => !load.isPartial));
  }
  if (lost.length > 0) narrator.say('warning', 'A lost loader may have gone on writing, so objects may be left.');
  else await destroyOwnBucket(job, loads);
}

/** Destroys the bucket if one of the loads made it, and nobody else is using it. */
export async function destroyOwnBucket(
  { plan, bucket, narrator, record }: CleanupJob,
  loads: readonly LoadWrites[],
): Promise<void> {
  const maker = loads.find(({ createdBucket }) => createdBucket);
  if (maker === undefined) return;
  const [other] = await record.othersRunningAt(plan);
  if (other)
    narrator.say(
      'notice',
      `${bucketUri(plan.bucket)} stays, though this run made it: the run ${other.id} is using it.`,
    );
  else await destroyIfEmpty(plan, bucket, maker.before.cluster, narrator);
}

function destroysBucket({ target, bucket }: Plan): boolean {
  return target.api === 'ais' && isClusterBucket(bucket);
}
