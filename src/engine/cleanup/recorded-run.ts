import { setTimeout as sleep } from 'node:timers/promises';
import type { BucketTraits } from '../../backends/backend.ts';
import { openAccess } from '../../backends/open-access.ts';
import { LoaderError, usageError } from '../../errors.ts';
import { originOf } from '../../http/origin.ts';
import { isClusterBucket } from '../../plan/bucket-uri.ts';
import { buildPlan } from '../../plan/build-plan.ts';
import type { Environment, Plan } from '../../plan/plan.ts';
import { formatSpan } from '../../text/format.ts';
import { isRunning, type RecordFolder } from '../records/folder.ts';
import type { RecordedLoad, RecordedRun } from '../records/format.ts';
import type { Narrator } from '../sink.ts';
import { LocalSite } from '../site.ts';
import { destroyIfEmpty } from './cluster.ts';
import { RecordedSelection, type TimedLoad, timedLoads } from './recorded-selection.ts';
import { removeSelected } from './remove.ts';

/** What `loader clean` may be told in place of what the record says. */
export interface CleanSettings {
  readonly endpoint: string | undefined;
  readonly tokenfile: string | undefined;
  readonly s3profile: string | undefined;
  readonly timeoutMs: number;
  readonly dryRun: boolean;
}

interface Cleaning {
  readonly folder: RecordFolder;
  readonly settings: CleanSettings;
  readonly env: Environment;
  readonly narrator: Narrator;
}

/** Removes what a recorded run wrote. A load stays in the record while any of it is left or spared. */
export async function cleanRecordedRun(run: RecordedRun, cleaning: Cleaning): Promise<void> {
  const { folder, settings, narrator } = cleaning;
  if (isRunning(run)) {
    throw new LoaderError(`the run ${run.id} is still going, as process ${run.pid} on ${run.host}`, 'Stop it first.');
  }
  const loads = timedLoads(run);
  const plans = loads.map(({ load }) => planFor(load, settings));
  const wait = Math.max(0, ...loads.map(({ load, untilMs }) => (load.fleet && !load.ended ? untilMs - Date.now() : 0)));
  if (wait > 0 && !settings.dryRun) {
    narrator.say('notice', `Waiting ${formatSpan(Math.ceil(wait / 1000) * 1000)} for the last of its loaders to stop`);
    await sleep(wait);
  }
  const others = (await folder.readAll()).filter(({ id }) => id !== run.id);
  // Once a version is deleted, the latest under its name may be an earlier run's, which a second try must not take.
  const begun = run.loads.map((load) => ({ ...load, names: { ...load.names, stored: 0 } }));
  if (!settings.dryRun) await folder.save({ ...run, pid: null, loads: begun }).catch(() => {});
  const kept: RecordedLoad[] = [];
  let failure: LoaderError | undefined;
  // The load that made a bucket comes last, when the bucket can be empty.
  for (const [index, timed] of [...loads.entries()].reverse()) {
    try {
      if (await cleanLoad(timed, plans[index] as Plan, others, cleaning)) continue;
    } catch (error) {
      if (!(error instanceof LoaderError)) throw error;
      if (failure) narrator.say('warning', error.message);
      failure ??= error;
    }
    kept.unshift(begun[index] as RecordedLoad);
  }
  if (!settings.dryRun) await folder.save({ ...run, pid: null, loads: kept });
  const forget = `To drop its record and leave the rest: loader clean -forget ${run.id}`;
  if (failure) {
    const hint = [failure.hint, `To try again: loader clean ${run.id}`].join(' ').trim();
    throw new LoaderError(failure.message, hint, failure.exitStatus);
  }
  if (kept.length > 0 && !settings.dryRun) narrator.say('notice', forget);
}

/** Resolves to whether nothing of the load is left. */
async function cleanLoad(
  timed: TimedLoad,
  plan: Plan,
  others: readonly RecordedRun[],
  { env, narrator }: Cleaning,
): Promise<boolean> {
  const { load } = timed;
  const isBeside = (other: RecordedLoad): boolean => other.endpoint === load.endpoint && other.bucket === load.bucket;
  const site = await LocalSite.open(plan, await openAccess(plan, env), env, narrator);
  const { bucket } = site;
  try {
    if (!(await bucket.exists())) {
      narrator.say('notice', `Nothing to clean up: ${load.bucket} does not exist at ${plan.target.endpoint}.`);
      return true;
    }
    const sameBucket = others.flatMap(timedLoads).filter((other) => isBeside(other.load));
    const select = (traits: BucketTraits): RecordedSelection[] => [
      new RecordedSelection(timed, sameBucket, bucket, traits, !(plan.dryRun && readLeavesTrace(plan, load, traits))),
    ];
    const isDone = await removeSelected({ plan, bucket, narrator, before: [load.cluster], select });
    const isInUse = others.some((other) => isRunning(other) && other.loads.some(isBeside));
    if (load.created_bucket && !isInUse) {
      if (plan.dryRun) narrator.say('notice', `Would destroy ${load.bucket}, which the run made, if it is then empty`);
      else await destroyIfEmpty(plan, bucket, load.cluster, narrator);
    }
    return isDone;
  } finally {
    await site.close();
  }
}

/** Through AIStore, a read caches a remote object. It also changes an object's time, which may be the only evidence. */
function readLeavesTrace(
  { target, bucket }: Plan,
  { names, contents }: RecordedLoad,
  { aistore }: BucketTraits,
): boolean {
  const isRemote = target.api === 'ais' && !isClusterBucket(bucket);
  return isRemote || (aistore && !contents.from_clock && names.overwrites !== false);
}

function planFor(load: RecordedLoad, settings: CleanSettings): Plan {
  if (
    load.fleet?.remote &&
    settings.endpoint === undefined &&
    /^(localhost|127\..*|::1)$/.test(originOf(load.endpoint).hostname)
  ) {
    throw usageError(
      `the run's loaders reached ${load.endpoint} on their own hosts, which is another place from here`,
      'Give an address of the store with -endpoint.',
    );
  }
  const endpoint = settings.endpoint ?? load.endpoint;
  const isS3 = load.api === 's3';
  const options = {
    bucket: load.bucket,
    subdir: load.names.folder,
    seed: load.contents.seed,
    tokenfile: settings.tokenfile ?? load.token_file ?? undefined,
    timeout: `${settings.timeoutMs}ms`,
    'dry-run': settings.dryRun,
    cleanup: 'own',
    duration: '0',
    ...(isS3 && {
      s3endpoint: endpoint,
      s3profile: settings.s3profile ?? load.profile ?? undefined,
      's3-use-path-style': load.path_style,
      encrypt: load.encrypt,
    }),
  } as const;
  // Unlike -ip, the variable adds no port to an endpoint that has none.
  return buildPlan(options, { env: isS3 ? {} : { AIS_ENDPOINT: endpoint }, cores: 1, warn: (): void => {} });
}
