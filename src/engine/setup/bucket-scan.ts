import { totalmem } from 'node:os';
import { splitShardPath } from '../../../archive/format.ts';
import type { BucketAdmin } from '../../backends/admin.ts';
import { readNameList } from '../../data/names/name-list.ts';
import { type Names, NameTableBuilder, namesOf } from '../../data/names/name-table.ts';
import { repeatedNames } from '../../data/names/repeated-names.ts';
import { NewObjects } from '../../data/new-objects.ts';
import { LoaderError } from '../../errors.ts';
import type { Logger } from '../../logger.ts';
import { isPossible, OPERATIONS } from '../../operations/index.ts';
import { bucketUri } from '../../plan/bucket.ts';
import type { Plan } from '../../plan/plan.ts';
import { writesObjects } from '../../plan/traits.ts';
import { plural } from '../../text/format.ts';
import type { Before } from '../records/load-writes.ts';
import type { RunRecord } from '../records/run-record.ts';
import { dataSetPlan } from './data-set.ts';

/** Extra bytes for each listed name: its table entry, the check for duplicates and its index in the shuffle. */
const BYTES_BESIDE_A_NAME = 32;
/** So many of the run's first names are looked for in the listing. An earlier run may have deleted its very first. */
const NAMES_TO_LOOK_FOR = 10_000;

export interface BucketScan {
  readonly bucketExists: boolean;
  readonly names: Names;
  /** Of all the names, or 0 if their sizes are not known. */
  readonly bytes: number;
  readonly before: Before;
}

/** Lists the bucket, and checks that the load can run on it. It changes nothing. */
export async function scanBucket(plan: Plan, bucket: BucketAdmin, logger: Logger): Promise<BucketScan> {
  const bucketExists = await bucket.exists();
  if (!bucketExists) requireCreatable(plan);
  const builder = new NameTableBuilder();
  const { suffix, readsBack } = plan.workload.traits ?? {};
  const cluster = await bucket.clusterState();
  if (cluster?.rebalancing) {
    logger.say('warning', 'The cluster is rebalancing: that slows the load, and a listing may miss objects.');
  }
  let newNames: ReadonlySet<string> | undefined;
  let overwritten: string | undefined;
  let archivedFiles = 0;
  let bytes = 0;
  let nameBytes = 0;

  // With -objects the load reads none of the listed names. They only show whether names would be overwritten.
  const usesListing = plan.load.dataSetObjects === 0;
  if (plan.files.nameList !== null || (bucketExists && !plan.reads.skipList)) {
    for await (const page of pagesOf(plan, bucket)) {
      for (const { name, archived, size = 0 } of page) {
        const shard = archived ? splitShardPath(name)?.shard : undefined;
        newNames ??= firstNewNames(plan);
        if (newNames.has(shard ?? name)) overwritten ??= shard ?? name;
        if (suffix && !readsBack && name.endsWith(suffix)) continue;
        bytes += size;
        nameBytes += name.length + BYTES_BESIDE_A_NAME;
        builder.add(name, shard?.length);
        if (shard !== undefined) archivedFiles++;
      }
      if (nameBytes > Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY) / 2)
        throw tooManyNames(builder.count);
      logger.progress({ phase: 'listing', done: builder.count, total: null, finished: false });
    }
    logger.progress({ phase: 'listing', done: builder.count, total: null, finished: true });
    if (!writes(plan) && plan.load.list.percent < 100) requireEnoughToRead(plan, builder.count);
    const repeats = plan.files.nameList !== null && repeatedNames(builder.build().packed)?.count;
    const remark = repeats ? `, counting ${plural(repeats, 'name')} that -filelist repeats` : '';
    logger.say('info', `Found ${describeFinds(builder.count, archivedFiles)}${remark}`);
  }
  // Checkpoints need no listing, but their clean-up needs to know whether an earlier run had the same names.
  const [firstName] = readsBack && bucketExists ? firstNewNames(plan) : [];
  const hasFirst = firstName === undefined ? null : await holds(bucket, firstName);
  if (hasFirst) overwritten = firstName;
  if (overwritten !== undefined) {
    const cause = plan.naming.leaf === 'random' ? '-seed' : '-loaderid or -subdir';
    logger.say('warning', `This run will overwrite objects, such as ${overwritten}. Another ${cause} avoids that.`);
  }
  if (plan.load.updatePercent > 0 && usesListing && (builder.count > archivedFiles || plan.listing.counted)) {
    logger.say('warning', '-pctupdate will overwrite existing objects with random bytes.');
  }
  if (plan.load.delete.existing && (builder.count > 0 || plan.listing.counted)) {
    logger.say('warning', '-delete-existing will delete objects that this run did not write.');
  }
  const sawAll = !bucketExists || (plan.files.nameList === null && !plan.reads.skipList);
  const { cachedOnly, fromInventory } = plan.listing;
  const isSure =
    (sawAll || hasFirst === false) && !(bucketExists && (cachedOnly || fromInventory || cluster?.rebalancing));
  return {
    bucketExists,
    names: namesOf(plan, builder.build().packed),
    bytes,
    before: {
      cluster,
      listed: sawAll && !cachedOnly && !fromInventory ? builder.count : null,
      overwrites: overwritten !== undefined || (isSure ? false : null),
    },
  };
}

/** `null` if the bucket may not be listed. */
async function holds(bucket: BucketAdmin, name: string): Promise<boolean | null> {
  try {
    for await (const page of bucket.list(name)) if (page.length > 0) return true;
    return false;
  } catch (error) {
    if (error instanceof LoaderError) return null;
    throw error;
  }
}

function firstNewNames(plan: Plan): Set<string> {
  const first = plan.load.dataSetObjects > 0 ? dataSetPlan(plan) : plan;
  if (!writesObjects(first) || (plan.naming.leaf === 'random' && plan.load.seedFromClock)) return new Set();
  const objects = new NewObjects(first);
  const length = Math.min(first.limits.puts ?? NAMES_TO_LOOK_FOR, NAMES_TO_LOOK_FOR);
  return new Set(Array.from({ length }, (_, ordinal) => objects.name(ordinal)));
}

async function* pagesOf(
  plan: Plan,
  bucket: BucketAdmin,
): AsyncIterable<readonly { name: string; archived?: boolean; size?: number }[]> {
  if (plan.files.nameList === null) yield* bucket.list(plan.naming.listPrefix, plan.listing);
  else {
    const archived = plan.listing.insideShards;
    for await (const names of readNameList(plan.files.nameList)) yield names.map((name) => ({ name, archived }));
  }
}

function tooManyNames(count: number): LoaderError {
  return new LoaderError(
    `the first ${plural(count, 'name')} take half of this machine's memory, and more are coming`,
    'Read a part of them, with -subdir or a shorter -filelist.',
  );
}

function describeFinds(count: number, archived: number): string {
  if (archived === 0) return plural(count, 'existing object');
  const files = plural(archived, 'archived file');
  if (archived === count) return files;
  return `${plural(count - archived, 'plain object')} and ${files} (${Math.round((100 * archived) / count)}% archived)`;
}

function requireEnoughToRead(plan: Plan, count: number): void {
  if (count === 0) throw nothingToRead(plan);
  const batchSize = plan.reads.batch?.size ?? 1;
  if (batchSize > count) {
    throw new LoaderError(
      `a batch of ${batchSize} needs more than the ${plural(count, 'name')} found`,
      'Lower -get-batchsize.',
    );
  }
}

function requireCreatable(plan: Plan): void {
  const { target, bucket } = plan;
  if (!writes(plan) && target.embedded === 'always') throw nothingToRead(plan);
  const missing = `the bucket ${bucketUri(bucket)} does not exist at ${target.endpoint}`;
  if (bucket.provider !== 'ais' && target.embedded !== 'always') {
    throw new LoaderError(`${missing}`, 'Check -bucket, or create the bucket first: loader creates only ais:// ones.');
  }
  if (!writes(plan)) {
    throw new LoaderError(`${missing}, so there is nothing to read`, 'Check -bucket, or add writes with -pctput.');
  }
}

function nothingToRead({ files, naming, bucket, target }: Plan): LoaderError {
  if (files.nameList !== null) {
    return new LoaderError(`the name list ${files.nameList} is empty`, '-filelist takes one object name a line.');
  }
  const place = target.embedded === 'always' ? 'the embedded store' : `the bucket ${bucketUri(bucket)}`;
  const lack = naming.listPrefix ? `has no object whose name starts with "${naming.listPrefix}"` : 'is empty';
  return new LoaderError(
    `${place} ${lack}, so there is nothing to read`,
    'Add writes with -pctput=30, or a data set with -objects=1000.',
  );
}

function writes({ load }: Plan): boolean {
  return load.putPercent > 0 || load.dataSetObjects > 0;
}

/** Warns if another of this user's runs is writing objects that this one has listed, and may delete them at its end. */
export async function warnOfOverlap(plan: Plan, record: RunRecord, logger: Logger): Promise<void> {
  const { load, reads, naming, files } = plan;
  const readsListed =
    OPERATIONS.some((type) => type.needsObjects && isPossible(type, plan)) && load.dataSetObjects === 0;
  if (!readsListed || reads.skipList || files.nameList !== null) return;
  const other = (await record.othersRunningAt(plan)).find((run) => run.load.names.folder.startsWith(naming.listPrefix));
  if (other === undefined) return;
  logger.say(
    'warning',
    `Another run, ${other.id}, is writing under ${bucketUri(plan.bucket)}/${other.load.names.folder}. If it deletes what this run has listed, reads get 404. Give each run its own -subdir.`,
  );
}
