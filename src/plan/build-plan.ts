import { normalize } from 'node:path';
import { usageError } from '../errors.ts';
import { planBucket } from './bucket.ts';
import { planBucketProps } from './bucket-props.ts';
import { isClusterBucket } from './bucket-uri.ts';
import { MOST_THREADS } from './ceilings.ts';
import { planLimits } from './limits.ts';
import { planMix } from './mix.ts';
import { planNaming } from './naming.ts';
import { planObjects } from './objects.ts';
import { type Inputs, readSettings } from './option-table.ts';
import { LOAD_TABLE, type LoadSettings } from './options/load.ts';
import type { Bucket, Cleanup, Environment, Load, LocalFiles, Plan, Target } from './plan.ts';
import { planProgram } from './program.ts';
import { planEtl, planListing, planReads } from './reads.ts';
import { planSchedule } from './schedule.ts';
import { planTarget, s3SourceOf } from './target.ts';
import { planThresholds } from './thresholds.ts';

/** A load's flags by name: `{ pctput: 30, duration: '5m' }`. */
export type LoadOptions = Omit<Inputs<typeof LOAD_TABLE.options>, 'getloaderid'>;

export interface PlanContext {
  readonly env: Environment;
  readonly cores: number;
  warn(text: string): void;
}

const MOST_S3_DELETES = 1000;

/** Checks the options, alone and together, and settles everything that they leave open. Contacts nothing. */
export function buildPlan(options: LoadOptions, context: PlanContext): Plan {
  const { program, settings } = planProgram(readSettings(LOAD_TABLE, options));
  if (settings.getloaderid) throw usageError('-getloaderid runs no load', 'It is for the command line only.');
  // Held back, so that a refusal stands alone.
  const warnings: string[] = [];
  const warn = (text: string): void => void warnings.push(text);

  const bucket = planBucket(settings, s3SourceOf(settings, context.env));
  const target = planTarget(settings, bucket, context.env, warn);
  const objects = planObjects(settings, target, warn);
  const naming = planNaming(settings, warn);
  const plan: Omit<Plan, 'thresholds' | 'warnings'> = {
    target,
    bucket,
    bucketProps: planBucketProps(settings.bprops),
    load: { ...planLoad(settings, context.cores, warn), ...planMix(settings, target), round: 0 },
    program,
    findMax: settings['find-max'] ?? false,
    share: { index: 0, count: 1 },
    limits: planLimits(settings, objects, warn),
    schedule: planSchedule(settings),
    objects,
    naming,
    listing: planListing(settings, target, bucket, naming),
    reads: planReads(settings, target, warn),
    etl: planEtl(settings),
    cleanup: planCleanup(settings, target, bucket),
    stats: {
      intervalMs: settings.statsinterval * 1000 || null,
      json: settings.json ?? false,
      quiet: settings.quiet ?? false,
      statsd: {
        host: settings.statsdip,
        port: settings.statsdport,
        named: settings.given.has('statsdip') ? 'host' : settings.given.has('statsdport') ? 'port' : null,
        probe: settings.statsdprobe ?? false,
        tags: settings['statsd-tags'] ?? false,
      },
      prometheus: settings.prometheus ?? null,
      trace: settings['trace-http'] ?? false,
      web: settings.web ?? null,
      oplog: settings.oplog !== undefined,
      serverProfiles: settings.serverprof ?? [],
    },
    files: planFiles(settings),
    dryRun: settings['dry-run'] ?? false,
  };
  const thresholds = planThresholds(settings.threshold.flat(), plan, warn);
  for (const text of warnings) context.warn(text);
  return deepFreeze({ ...plan, thresholds, warnings });
}

function planLoad(
  settings: LoadSettings,
  cores: number,
  warn: PlanContext['warn'],
): Pick<Load, 'workers' | 'threads' | 'seed' | 'contentSeed' | 'seedFromClock'> {
  const { numworkers, threads, seed } = settings;
  const chosen = String(seed || clockSeed());
  const trainers =
    settings.workload === 'train' && !settings['find-max'] && !settings.objects ? settings.accelerators : cores;
  if (threads && threads > numworkers) warn(`-threads=${threads} is lowered to ${numworkers}, one for each worker.`);
  return {
    workers: numworkers,
    threads: Math.min(threads ?? Math.max(1, Math.min(cores, trainers)), numworkers, MOST_THREADS),
    seed: chosen,
    contentSeed: chosen,
    seedFromClock: !seed,
  };
}

/** Microseconds, so that loaders started together differ, and the seed survives as a JSON number. */
function clockSeed(): number {
  return Math.floor((performance.timeOrigin + performance.now()) * 1000);
}

function planCleanup(settings: LoadSettings, { api, embedded }: Target, bucket: Bucket): Cleanup {
  const { cleanup, 'evict-batchsize': batchSize } = settings;
  if (cleanup === undefined && api === 'ais' && embedded !== 'always' && settings.bucket) {
    throw usageError(
      '-cleanup is required when an AIStore bucket is named',
      `-cleanup=false keeps everything, -cleanup=own deletes what this run writes, and -cleanup=true ${isClusterBucket(bucket) ? 'destroys the bucket with all that is in it' : 'deletes what it lists too'}.`,
    );
  }
  const meaningOfTrue = api === 's3' ? 'own' : isClusterBucket(bucket) ? 'all' : 'listed';
  return {
    scope: cleanup === true ? meaningOfTrue : cleanup || 'none',
    withEarlier: false,
    batchSize: api === 's3' ? Math.min(batchSize, MOST_S3_DELETES) : batchSize,
  };
}

function planFiles(settings: LoadSettings): LocalFiles {
  const { filelist, 'stats-output': statsOutput, tokenfile, 'etl-spec': etlSpec, tmpdir } = settings;
  const outputs = ['stats-output', 'benchdata', 'oplog'] as const;
  for (const output of outputs) {
    const path = settings[output];
    const isSame = (flag: 'filelist' | 'tokenfile' | 'etl-spec' | typeof output): boolean =>
      flag !== output && !!path && !!settings[flag] && normalize(path) === normalize(settings[flag]);
    const other = (['filelist', 'tokenfile', 'etl-spec', ...outputs] as const).find(isSame);
    if (other) throw usageError(`-${output} would overwrite -${other}`, 'Give it another file.');
  }
  return {
    nameList: filelist ?? null,
    statsOutput: statsOutput ?? null,
    benchdata: settings.benchdata ?? null,
    oplog: settings.oplog ?? null,
    token: tokenfile ?? null,
    etlSpec: etlSpec ?? null,
    tmpDir: tmpdir,
  };
}

function deepFreeze<T extends object>(value: T): T {
  for (const child of Object.values(value)) if (child && typeof child === 'object') deepFreeze(child);
  return Object.freeze(value);
}
