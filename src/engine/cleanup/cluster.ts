import { setTimeout as sleep } from 'node:timers/promises';
import type { BucketAdmin, ClusterState } from '../../backends/admin.ts';
import { LoaderError, messageOf } from '../../errors.ts';
import type { Logger } from '../../logger.ts';
import { bucketUri } from '../../plan/bucket.ts';
import type { Plan } from '../../plan/plan.ts';
import { formatSpan } from '../../text/format.ts';
import type { Selection } from './selection.ts';

const POLL_MS = 500;

export type ClusterBefore = Pick<ClusterState, 'version' | 'targets'> | null;

/** While an AIStore rebalances, listings and deletes miss the objects that are on the move. Waits up to `-timeout`. */
export async function settledState(
  { target }: Plan,
  bucket: BucketAdmin,
  logger: Logger,
): Promise<ClusterState | null> {
  const deadline = performance.now() + (target.timeoutMs ?? Number.POSITIVE_INFINITY);
  let state = await bucket.clusterState();
  if (state?.rebalancing) {
    const limit = target.timeoutMs === null ? '' : `, for up to ${formatSpan(target.timeoutMs)} (-timeout)`;
    logger.say('notice', `The cluster is rebalancing, so a delete could miss objects. Waiting for it to end${limit}.`);
  }
  while (state?.rebalancing && performance.now() < deadline) {
    await sleep(POLL_MS);
    state = await bucket.clusterState();
  }
  return state;
}

/** The targets that could have taken objects, and that no call reaches now. */
export function targetsAway(before: readonly ClusterBefore[], now: ClusterState | null): string[] {
  const present = now?.targets;
  if (!present) return [];
  return [...new Set(before.flatMap((state) => state?.targets ?? []))].filter((id) => !present.includes(id));
}

/** A rebalance leaves each object that it moves on its old target too. Resolves to how many of those were selected. */
export async function countOldCopies(bucket: BucketAdmin, selections: readonly Selection[]): Promise<number> {
  let count = 0;
  try {
    for (const selection of selections) {
      for await (const page of bucket.oldCopies(selection.prefix))
        count += page.filter(({ name }) => selection.hasTaken(name)).length;
    }
  } catch (error) {
    // The objects themselves are gone, so a failure here is no failure of the clean-up.
    if (!(error instanceof LoaderError)) throw error;
  }
  return count;
}

/**
 * Destroys a bucket that a run made, if it is certainly empty. `before` is the cluster's state from before it was made.
 * Never rejects: an empty bucket that stays harms nobody.
 */
export async function destroyIfEmpty(
  plan: Plan,
  bucket: BucketAdmin,
  before: ClusterBefore,
  logger: Logger,
): Promise<void> {
  const uri = bucketUri(plan.bucket);
  const keep = (why: string): void => logger.say('notice', `${uri} stays, though this run made it: ${why}.`);
  const isUnchanged = async (): Promise<boolean> => {
    const now = await bucket.clusterState();
    return now === null || (!now.rebalancing && now.version !== null && now.version === before?.version);
  };
  const hasAny = async (kind: 'objects' | 'uploads'): Promise<boolean> => {
    for await (const page of bucket.items(kind, '')) if (page.length > 0) return true;
    return false;
  };
  try {
    // AIStore destroys a bucket with all that is in it, and lists only the objects that are where its map puts them.
    const wasUnchanged = await isUnchanged();
    // Its S3 face, which alone lists uploads, may be out of reach.
    if (await hasAny('uploads').catch(() => false)) return keep('an upload to it is under way');
    if (await hasAny('objects')) return keep('it holds other objects');
    if (!wasUnchanged || !(await isUnchanged())) {
      return keep('the cluster has rebalanced or changed, or will not say, so a listing cannot prove it empty');
    }
    await bucket.destroy();
    logger.say('notice', `Destroyed ${uri}`);
  } catch (error) {
    if (!(error instanceof LoaderError)) throw error;
    logger.say('warning', `${uri} stays behind: ${messageOf(error)}`);
  }
}
