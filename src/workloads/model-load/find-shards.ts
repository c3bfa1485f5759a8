import type { Names } from '../../data/names/name-table.ts';
import { LoaderError, usageError } from '../../errors.ts';
import type { Logger } from '../../logger.ts';
import { bucketUri } from '../../plan/bucket.ts';
import type { Plan } from '../../plan/plan.ts';
import { quote } from '../../plan/user-text.ts';
import { formatBytes, formatCount, plural } from '../../text/format.ts';
import { WEIGHT_MODELS } from './models.ts';
import type { ModelLoad, Shard } from './plan.ts';
import { EXTENSION, filesOf, LENGTH_BYTES } from './safetensors.ts';

const MOST_SHARDS = 2000;
/** Each thread lists a replica's reads beforehand. */
const MOST_READS = 2_000_000;
const NUMBERED = /^(.*)-\d+-of-(\d+)\.safetensors$/s;

export const bytesOfAll = (shards: readonly Shard[]): number => shards.reduce((sum, { size }) => sum + size, 0);

/** The workload with the shards that it is to read: those that the run will write, or those that it has listed. */
export function withShards(load: ModelLoad, listed: Names | undefined, plan: Plan, logger: Logger): ModelLoad {
  if (plan.buckets) throw usageError('a model lies in one bucket, and -bucket names several', 'Name one.');
  const { folder, prefix = '' } = plan.naming;
  const preset = WEIGHT_MODELS[load.model ?? ''];
  const own = (preset ? filesOf(preset, load.scale) : [])
    .filter(({ name }) => name.endsWith(EXTENSION))
    .map(({ name, size }) => ({ name: folder + prefix + name, size }));
  const shards = listed ? shardsAmong(listed, `${bucketUri(plan.bucket)}/${folder}`, folder) : own;
  const [found, expected] = [bytesOfAll(shards), bytesOfAll(own)];
  if (found / load.rangeBytes > MOST_READS)
    throw usageError(`a replica would make over ${formatCount(MOST_READS)} reads`, 'Raise -range-size.');
  if (!preset || Math.abs(found / expected - 1) < 0.01) return { ...load, shards };
  logger.say(
    'warning',
    `The shards have ${formatBytes(found)}, and ${load.model} has ${formatBytes(expected)}, so they are another model's.`,
  );
  return { ...load, shards, model: null };
}

function shardsAmong(listed: Names, place: string, folder: string): Shard[] {
  const all: Shard[] = [];
  for (let index = 0; index < listed.count; index++) {
    const { name, size = 0 } = listed.path(index);
    if (name.endsWith(EXTENSION) && name.startsWith(folder)) all.push({ name, size });
  }
  if (all.length === 0) {
    throw new LoaderError(
      `${place} holds no ${EXTENSION} file`,
      'Name the folder of a model with -subdir, or add -write and -model to have one written.',
    );
  }
  // Beside its shards, a model may have the same weights in one file, or others in a sub-folder.
  const atTop = all.filter(({ name }) => !name.includes('/', folder.length));
  const near = atTop.length > 0 ? atTop : all;
  const numbered = near.filter(({ name }) => NUMBERED.test(name));
  const shards = (numbered.length > 0 ? numbered : near).sort((a, b) => (a.name < b.name ? -1 : 1));
  const [first, second] = new Set(shards.map(({ name }) => name.replace(/[^/]*$/, '')));
  if (second !== undefined)
    throw new LoaderError(
      `${place} holds several models, as in ${quote(first ?? '')} and ${quote(second)}`,
      'Choose one with -subdir.',
    );
  requireWhole(shards, place);
  return shards;
}

function requireWhole(shards: readonly Shard[], place: string): void {
  const wanted = Number(NUMBERED.exec(shards[0]?.name ?? '')?.[2] ?? 0);
  if (shards.length < wanted)
    throw new LoaderError(
      `${place} has ${shards.length} of the model's ${plural(wanted, 'shard')}`,
      'Copy the rest first.',
    );
  if (shards.length > MOST_SHARDS) throw new LoaderError(`${place} has over ${formatCount(MOST_SHARDS)} shards`);
  const stub = shards.find(({ size }) => size <= LENGTH_BYTES);
  if (stub) throw notSafetensors(stub);
}

export function notSafetensors({ name }: Shard): LoaderError {
  return new LoaderError(
    `${quote(name)} is no safetensors file`,
    'If it is a Git LFS pointer, or was cut short, fetch it again.',
  );
}
