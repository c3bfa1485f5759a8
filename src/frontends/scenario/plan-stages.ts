import { accessSync, constants, statSync } from 'node:fs';
import { extname } from 'node:path';
import { xxh64 } from '@node-rs/xxhash';
import { codeOf, messageOf, usageError } from '../../errors.ts';
import type { Plan } from '../../plan/plan.ts';
import { makesObjects, placeOf } from '../../plan/traits.ts';
import { quote } from '../../plan/user-text.ts';
import { type ConfiguredContext, type ConfiguredPlan, configurePlan } from '../config/configured-plan.ts';
import { type Flags, parsedValue, takesOthersObjects } from '../config/keys.ts';
import { givesSizesOtherwise, LIMIT_KEYS, resolve } from '../config/layers.ts';
import type { Stage } from './scenario-file.ts';
import { spanCleanups } from './span-cleanups.ts';

export interface PlannedStage extends Stage, ConfiguredPlan {
  /** Tells the stage's files from the others': `02-read-loaders-2`. */
  readonly label: string;
}

export interface PlannedScenario {
  /** Every stage's seed follows from this one. */
  readonly seed: string;
  readonly stages: readonly PlannedStage[];
}

/** Builds and checks every stage's Plan. It sends no request. */
export async function planStages(
  stages: readonly Stage[],
  commandLine: Flags,
  context: ConfiguredContext,
): Promise<PlannedScenario> {
  if (takesOthersObjects(commandLine.cleanup)) {
    throw usageError(
      `-cleanup=${commandLine.cleanup} would delete after every stage, so later ones would find nothing`,
      'Put it in the stage that should do it. Here, -cleanup=own removes what the stages write, and -cleanup=false keeps everything.',
    );
  }
  const { seed: typedSeed = stages[0]?.common.seed, ...typed } = commandLine;
  const inherited = resolve({}, context.env, context.config).used.find(({ key }) => key === 'seed');
  const givenSeed = parsedValue('seed', typedSeed ?? inherited?.text);
  const seed = String(givenSeed || Date.now() * 1000 + Math.floor(Math.random() * 1000));
  let randomName: string | undefined;

  const planned: PlannedStage[] = [];
  for (const [index, stage] of stages.entries()) {
    const number = String(index + 1).padStart(Math.max(2, String(stages.length).length), '0');
    const label = `${number}-${stage.name
      .replace(/[^\p{L}\p{N}_.]+/gu, '-')
      .slice(0, 48)
      .toWellFormed()}`;
    const flags = { seed: String(xxh64(`${seed}/${index}`) || 1n), ...flagsOf(stage, typed, context) };
    const warn = (text: string): void => context.warn(`stage ${quote(stage.name)}: ${text}`);
    const configured = await configurePlan(flags, { ...context, warn }).catch((error: unknown) =>
      stage.locate((): never => {
        throw error;
      }),
    );
    const { bucket, files, load } = configured.plan;
    const named = resolve(flags, context.env, context.config).used.find(({ key }) => key === 'bucket');
    const isRandom =
      configured.plan.buckets === null &&
      !/[{}]/.test(String(named?.text)) &&
      !String(named?.text ?? '').includes(bucket.name);
    if (isRandom) randomName ??= bucket.name;
    const own = {
      load: {
        ...load,
        contentSeed: stage.flags.seed ? load.seed : seed,
        seedFromClock: stage.flags.seed ? load.seedFromClock : !givenSeed,
      },
      bucket: { ...bucket, name: (isRandom && randomName) || bucket.name },
      files: {
        ...files,
        statsOutput: files.statsOutput && labelled(files.statsOutput, label),
        benchdata: files.benchdata && labelled(files.benchdata, label),
        oplog: files.oplog && labelled(files.oplog, label),
      },
    };
    stage.locate(() => requireReadable(configured.plan));
    // Of a host's Plan, the fleet takes only what a host may override, so it needs none of these.
    planned.push({ ...stage, ...configured, label, plan: Object.freeze({ ...configured.plan, ...own }) });
  }
  const spanning = spanCleanups(planned, (stage) => typed.cleanup !== undefined || stage.flags.cleanup === undefined);
  requireDistinctNames(spanning);
  return { seed, stages: spanning };
}

function flagsOf({ common: { seed: _, ...common }, flags }: Stage, typed: Flags, { config }: ConfiguredContext): Flags {
  // The store that the command line names replaces the file's, by the same rules as a stored one.
  const places = ['ip', 'port', 's3endpoint', 'embedded'];
  const only = (all: Flags, keep: (key: string) => boolean): Flags =>
    Object.fromEntries(Object.entries(all).filter(([key]) => keep(key)));
  const beneath = (weak: Flags, strong: Flags): Flags =>
    only(weak, (key) => !Object.keys(strong).some((other) => givesSizesOtherwise(other, key)));
  const file = beneath({ cleanup: 'false', ...beneath(common, flags), ...flags }, typed);
  const stored = { ...config, hosts: new Map(), fleet: only(file, (key) => places.includes(key)) };
  const { used } = resolve(typed, {}, stored);
  const merged = {
    ...only(file, (key) => !places.includes(key)),
    ...Object.fromEntries(used.map(({ key, text }) => [key, text])),
  };

  // A stage that only cleans up stays so, whatever limits the loads are given.
  const ownLimits = LIMIT_KEYS.filter((key) => parsedValue(key, flags[key]));
  const onlyCleans = parsedValue('cleanup', flags.cleanup) && flags.duration !== undefined && ownLimits.length === 0;
  return onlyCleans ? { ...only(merged, (key) => !LIMIT_KEYS.includes(key)), duration: '0' } : merged;
}

function labelled(path: string, label: string): string {
  if (path.startsWith('/dev/') && !path.startsWith('/dev/shm/')) return path;
  const extension = path.endsWith('.csv.zst') ? '.csv.zst' : extname(path);
  return `${path.slice(0, path.length - extension.length)}-${label}${extension}`;
}

function requireReadable({ files: { nameList, token, etlSpec } }: Plan): void {
  for (const [flag, path] of Object.entries({ filelist: nameList, tokenfile: token, 'etl-spec': etlSpec })) {
    if (path === null) continue;
    try {
      accessSync(path, constants.R_OK);
      if (!statSync(path).isFile()) throw new Error('it is not a plain file');
    } catch (error) {
      const cause = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error);
      throw usageError(`cannot read -${flag} ${quote(path)}: ${cause}`, 'Paths start from the current folder.');
    }
  }
}

/** Seeds keep random names apart, unless the file fixes them. Counted names start over in each stage. */
function requireDistinctNames(stages: readonly PlannedStage[]): void {
  const writers = new Map<string, string>();
  for (const { name, plan, locate } of stages) {
    const { naming, load, cleanup } = plan;
    const folder = `${placeOf(plan)}/${naming.folder}`;
    const names = `${folder}\n${naming.leaf === 'random' ? `seed ${load.seed}` : `id ${naming.loaderId}`}`;
    const earlier = writers.get(names);
    if (makesObjects(plan)) {
      const hint = `Give it a subdir${naming.leaf === 'random' ? ' or a seed' : ''} of its own.`;
      if (earlier !== undefined) {
        locate(() => {
          throw usageError(`it would overwrite the objects of stage ${quote(earlier)}`, hint);
        });
      }
      if (cleanup.scope === 'none') writers.set(names, name);
    }
    const emptied = cleanup.scope === 'all' ? folder : cleanup.withEarlier ? `${placeOf(plan)}/` : undefined;
    for (const key of writers.keys()) if (emptied && key.startsWith(emptied)) writers.delete(key);
  }
}
