import { setTimeout as sleep } from 'node:timers/promises';
import type { BucketApi } from '../backends/backend.ts';
import { OUT_OF_PORTS } from '../backends/shortages.ts';
import { LoaderError } from '../errors.ts';
import { bucketUri, isClusterBucket } from '../plan/bucket-uri.ts';
import type { Plan } from '../plan/plan.ts';
import { plural } from '../text/format.ts';
import type { Narrator } from './sink.ts';

/** The connections that a load closed can hold their ports for a minute. */
const PORT_WAIT_SECONDS = 70;

/** What a run left in the store. */
export interface Traces {
  readonly createdBucket: boolean;
  written(): Iterable<string>;
}

/** The warning that comes before a run whose clean-up takes more than the run wrote. */
export function cleanupWarning(plan: Plan): string | undefined {
  if (plan.cleanup.scope !== 'all') return undefined;
  const uri = bucketUri(plan.bucket);
  return destroysBucket(plan)
    ? `The clean-up will destroy ${uri}, with everything in it.`
    : `The clean-up will delete every object under ${uri}/${plan.naming.folder}, whoever wrote it.`;
}

export async function cleanUp(plan: Plan, bucket: BucketApi, traces: Traces, narrator: Narrator): Promise<void> {
  for (let waited = 0; ; waited++) {
    try {
      return await remove(plan, bucket, traces, narrator);
    } catch (error) {
      if (!(error instanceof LoaderError && error.hint === OUT_OF_PORTS) || waited === PORT_WAIT_SECONDS) {
        narrator.say('warning', `The clean-up did not finish, so objects may be left in ${bucketUri(plan.bucket)}.`);
        throw error;
      }
      if (waited === 0) narrator.say('notice', 'Waiting for a free local port, to clean up');
      await sleep(1000);
    }
  }
}

async function remove(plan: Plan, bucket: BucketApi, traces: Traces, narrator: Narrator): Promise<void> {
  const { scope, batchSize } = plan.cleanup;
  if (scope === 'none') return;
  const uri = bucketUri(plan.bucket);
  if (scope === 'own' || !destroysBucket(plan)) {
    const pages = scope === 'own' ? batchesOf(traces.written(), batchSize) : listedNames(plan, bucket);
    const total = scope === 'own' ? countOf(traces.written()) : null;
    let done = 0;
    for await (const names of pages) {
      await bucket.deleteObjects(names);
      done += names.length;
      narrator.progress({ phase: 'cleanup', done, total, finished: false });
    }
    narrator.progress({ phase: 'cleanup', done, total, finished: true });
    narrator.say(
      'notice',
      `Cleaned up ${scope === 'own' && plan.load.delete.percent > 0 ? 'what was left of ' : ''}${plural(done, 'object')} in ${uri}`,
    );
    if (!traces.createdBucket || !(await isEmpty(bucket))) return;
  }
  await bucket.destroy();
  narrator.say('notice', `Destroyed ${uri}`);
}

function destroysBucket({ target, bucket }: Plan): boolean {
  return target.api === 'ais' && isClusterBucket(bucket);
}

/** By folder, not by prefix: `-subdir=run1` must leave `run10/` alone. */
async function* listedNames({ naming, cleanup }: Plan, bucket: BucketApi): AsyncIterable<string[]> {
  for await (const page of bucket.list(naming.folder)) {
    const names = page.map(({ name }) => name).filter((name) => name.startsWith(naming.folder));
    yield* batchesOf(names, cleanup.batchSize);
  }
}

function* batchesOf(names: Iterable<string>, size: number): Iterable<string[]> {
  let batch: string[] = [];
  for (const name of names) {
    if (batch.push(name) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

function countOf(names: Iterable<string>): number {
  let count = 0;
  for (const _ of names) count++;
  return count;
}

export async function isEmpty(bucket: BucketApi): Promise<boolean> {
  for await (const page of bucket.list('')) if (page.length > 0) return false;
  return true;
}
