import { totalmem } from 'node:os';
import { splitShardPath } from '../../../archive/format.ts';
import type { BucketAdmin, ClusterState } from '../../backends/admin.ts';
import { can } from '../../backends/index.ts';
import { readNameList } from '../../data/names/name-list.ts';
import { columnsFor, type Names, NameTableBuilder, namesOf } from '../../data/names/name-table.ts';
import { repeatedNames } from '../../data/names/repeated-names.ts';
import { NewObjects } from '../../data/new-objects.ts';
import { LoaderError } from '../../errors.ts';
import type { Logger } from '../../logger.ts';
import { isPossible, OPERATIONS } from '../../operations/index.ts';
import { bucketUri, describeBuckets } from '../../plan/bucket.ts';
import type { Plan } from '../../plan/plan.ts';
import { SMALL_DATA_SET } from '../../plan/safe-hints.ts';
import { writesObjects } from '../../plan/traits.ts';
import { plural } from '../../text/format.ts';
import type { LoadRunner, Place } from '../load-runner.ts';
import { placesOf } from '../load-runner.ts';
import type { Before } from '../records/load-writes.ts';
import type { RunRecord } from '../records/run-record.ts';
import { dataSetPlan } from './data-set.ts';

/** Extra bytes for each listed name: its table entry, the check for duplicates and its index in the shuffle. */
const BYTES_BESIDE_A_NAME = 32;
/** So many of the run's first names are looked for in the listing. An earlier run may have deleted its very first. */
const NAMES_TO_LOOK_FOR = 10_000;
const WRITE_FIRST = `To write 100 MiB first, read that and delete it, add: ${SMALL_DATA_SET}`;

export interface BucketScan {
  /** The Plan, with the prefix that the store lets it list. */
  readonly plan: Plan;
  readonly names: Names;
  /** Of all the names, or 0 if their sizes are not known. */
  readonly bytes: number;
  readonly buckets: readonly { readonly exists: boolean; readonly before: Before }[];
}

/** Lists the buckets, and checks that the load can run on them. It changes nothing. */
export async function scanBuckets(requested: Plan, runner: LoadRunner, logger: Logger): Promise<BucketScan> {
  const existing: boolean[] = [];
  let plan = requested;
  for (const place of placesOf(requested, runner)) {
    existing.push(await place.bucket.exists());
    if (!existing.at(-1)) requireCreatable(place.plan);
    const { naming } = plan;
    if (naming.listPrefix !== naming.folder && (await place.bucket.listPrefix?.()) === naming.folder) {
      logger.say('info', `These credentials may not list "${naming.listPrefix}", so the run lists "${naming.folder}".`);
      plan = Object.freeze({ ...plan, naming: { ...naming, listPrefix: naming.folder } });
    }
  }
  const cluster = (await runner.buckets[0]?.clusterState()) ?? null;
  if (cluster?.rebalancing) {
    logger.say('warning', 'The cluster is rebalancing: that slows the load, and a listing may miss objects.');
  }
  const scanner = new Scanner(plan, logger);
  const buckets: BucketScan['buckets'][number][] = [];
  for (const [index, place] of placesOf(plan, runner).entries()) {
    const exists = existing[index] === true;
    buckets.push({ exists, before: await scanner.scan(place, exists, cluster) });
  }
  return { plan, buckets, ...scanner.conclude() };
}

/** Gathers the names of a run's buckets in one table. */
class Scanner {
  private readonly builder: NameTableBuilder;
  private newNames: ReadonlySet<string> | undefined;
  private overwritten: string | undefined;
  private hasListed = false;
  private archivedFiles = 0;
  private bytes = 0;
  private nameBytes = 0;

  constructor(
    private readonly plan: Plan,
    private readonly logger: Logger,
  ) {
    this.builder = new NameTableBuilder(columnsFor(plan));
  }

  async scan({ plan, bucket }: Place, exists: boolean, cluster: ClusterState | null): Promise<Before> {
    const { files, reads, naming, listing, workload } = plan;
    const first = this.builder.count;
    const lists = files.nameList !== null || (exists && !reads.skipList);
    const listed = lists ? await this.list(plan, bucket) : undefined;
    // Checkpoints need no listing, but their clean-up needs to know whether an earlier run had the same names.
    const [firstName] =
      (workload.traits?.readsBack || naming.leaf === 'named') && exists ? firstNewNames(this.plan) : [];
    const hasFirst = firstName === undefined ? null : await holds(bucket, firstName);
    if (hasFirst && naming.leaf === 'named') {
      throw new LoaderError(
        `${bucketUri(plan.bucket)}/${firstName} exists, and this run would overwrite it`,
        'Give the object another name. If an earlier run left it, see "loader clean".',
      );
    }
    const overwritten = hasFirst ? firstName : listed?.overwritten;
    this.overwritten ??= overwritten;
    const sawAll = !exists || (files.nameList === null && listed?.isWhole === true);
    const isPartial = listing.cachedOnly || listing.fromInventory;
    // A run's first name is in only one of several buckets.
    const isSure =
      (sawAll || (hasFirst === false && !plan.bucketShare)) && !(exists && (isPartial || cluster?.rebalancing));
    return {
      cluster,
      listed: sawAll && !isPartial ? this.builder.count - first : null,
      overwrites: overwritten !== undefined || (isSure ? false : null),
    };
  }

  conclude(): Pick<BucketScan, 'names' | 'bytes'> {
    const { plan, logger, builder, archivedFiles, overwritten } = this;
    const { load, listing, naming } = plan;
    const { count } = builder;
    if (this.hasListed) {
      logger.progress({ phase: 'listing', done: count, total: null, finished: true });
      if (!writes(plan) && load.list.percent < 100 && !plan.workload.traits?.needsSizes)
        requireEnoughToRead(plan, count);
      const repeats = plan.files.nameList !== null && repeatedNames(builder.build().packed)?.count;
      const remark = repeats ? `, counting ${plural(repeats, 'name')} that -filelist repeats` : '';
      if (!listing.expectsNone) logger.say('info', `Found ${describeFinds(count, archivedFiles)}${remark}`);
    }
    if (listing.expectsNone && count > 0) {
      logger.say(
        'warning',
        `${describeBuckets(plan)}/${naming.folder} holds ${count === listing.most ? 'at least ' : ''}${plural(count, 'other object')}. loader never empties a bucket, so they stay, and they may change the result.`,
      );
    }
    if (overwritten !== undefined) {
      const cause = naming.leaf === 'random' ? '-seed' : '-loaderid or -subdir';
      logger.say('warning', `This run will overwrite objects, such as ${overwritten}. Another ${cause} avoids that.`);
    }
    // With -objects the load reads none of the listed names. They only show whether names would be overwritten.
    if (load.updatePercent > 0 && load.dataSetObjects === 0 && (count > archivedFiles || listing.counted)) {
      logger.say('warning', '-pctupdate will overwrite existing objects with random bytes.');
    }
    if (load.delete.existing && (count > 0 || listing.counted)) {
      logger.say('warning', '-delete-existing will delete objects that this run did not write.');
    }
    return { names: namesOf(plan, builder.build().packed), bytes: this.bytes };
  }

  private async list(plan: Plan, bucket: BucketAdmin): Promise<{ overwritten: string | undefined; isWhole: boolean }> {
    const { builder } = this;
    const { suffix, readsBack } = plan.workload.traits ?? {};
    const { most, skipsEmpty, isFlat } = plan.listing;
    const end = builder.count + (most ?? Number.POSITIVE_INFINITY);
    let overwritten: string | undefined;
    this.hasListed = true;
    for await (const page of pagesOf(plan, bucket)) {
      for (const { name, archived, size = 0 } of page) {
        const shard = archived ? splitShardPath(name)?.shard : undefined;
        this.newNames ??= firstNewNames(this.plan);
        if (this.newNames.has(shard ?? name)) overwritten ??= shard ?? name;
        if (suffix && !readsBack && name.endsWith(suffix)) continue;
        if ((skipsEmpty && size === 0) || (isFlat && name.includes('/', plan.naming.listPrefix.length))) continue;
        this.bytes += size;
        this.nameBytes += name.length + BYTES_BESIDE_A_NAME;
        builder.add(name, shard?.length, size, plan.bucketShare?.index);
        if (shard !== undefined) this.archivedFiles++;
        if (builder.count === end) return { overwritten, isWhole: false };
      }
      if (this.nameBytes > Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY) / 2)
        throw tooManyNames(builder.count);
      this.logger.progress({ phase: 'listing', done: builder.count, total: null, finished: false });
    }
    return { overwritten, isWhole: !isFlat };
  }
}

/** `null` if the bucket may not be listed. */
async function holds(bucket: BucketAdmin, name: string): Promise<boolean | null> {
  try {
    for await (const page of bucket.list(name)) if (page.some((object) => object.name === name)) return true;
    return false;
  } catch (error) {
    if (error instanceof LoaderError) return null;
    throw error;
  }
}

function firstNewNames(plan: Plan): Set<string> {
  const first = plan.load.dataSetObjects > 0 ? dataSetPlan(plan) : plan;
  if (!writesObjects(first) || plan.naming.prefix || (plan.naming.leaf === 'random' && plan.load.seedFromClock))
    return new Set();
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
  if (can(plan, 'cluster') && bucket.provider !== 'ais') {
    throw new LoaderError(
      missing,
      'Check -bucket, or create the bucket first: through AIStore, loader creates only ais:// ones.',
    );
  }
  if (!writes(plan)) {
    throw new LoaderError(`${missing}, so there is nothing to read`, `Check -bucket. ${WRITE_FIRST}`);
  }
}

function nothingToRead(plan: Plan): LoaderError {
  const { files, naming, buckets, target } = plan;
  if (files.nameList !== null) {
    return new LoaderError(`the name list ${files.nameList} is empty`, '-filelist takes one object name a line.');
  }
  const place =
    target.embedded === 'always'
      ? 'the embedded store'
      : `${buckets ? 'each of the' : 'the bucket'} ${describeBuckets(plan)}`;
  const lack = naming.listPrefix ? `has no object whose name starts with "${naming.listPrefix}"` : 'is empty';
  return new LoaderError(`${place} ${lack}, so there is nothing to read`, WRITE_FIRST);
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
