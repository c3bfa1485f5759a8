import { usageError } from '../errors.ts';
import { MOST_THREADS, MOST_WORKERS } from './ceilings.ts';
import { shapeOfLoader } from './data-loaders.ts';
import { CHECKPOINT_MODELS, TRAINING_MODELS, type TrainingModel } from './models.ts';
import type { LoadSettings } from './options/load.ts';
import { CHECKPOINT_OPTIONS, TRAINING_OPTIONS } from './options/programs.ts';
import { LARGEST_S3_PART, SMALLEST_S3_PART } from './part-limits.ts';
import type { Checkpointing, CheckpointShape, Program, Training } from './plan.ts';

type Flag = Exclude<keyof LoadSettings, 'given'>;
type Defaults = { -readonly [Name in Flag]?: LoadSettings[Name] };

const TRIAL_MS = 20_000;
const FIRST_RATE = 100;
const PACED_WORKERS = 256;
const DATA_SET_WORKERS = 32;

const RANGE_CLASHES = [
  'pctmpdstream',
  'mpdstream-chunk-size',
  'get-batchsize',
  'arch.list',
  'etl',
  'etl-spec',
] as const;
const TRAINING_FLAGS = Object.keys(TRAINING_OPTIONS) as Flag[];
const MIX_FLAGS: readonly Flag[] = [
  'pctput',
  'pctupdate',
  'pctstat',
  'pctlist',
  'pctdelete',
  'maxputs',
  'totalputsize',
  'rate',
  'arrivals',
  'zipf',
  'uniquegets',
  'readoff',
  'readlen',
];
const FOREIGN_FLAGS: Readonly<Record<Program['kind'], readonly Flag[]>> = {
  mix: [
    ...TRAINING_FLAGS,
    ...(Object.keys(CHECKPOINT_OPTIONS) as Flag[]),
    'model',
    'scale',
    'part-size',
    'checkpoint-layout',
  ],
  train: [...MIX_FLAGS, 'ranks', 'checkpoints', 'skiplist'],
  checkpoint: [
    ...MIX_FLAGS,
    ...TRAINING_FLAGS,
    'objects',
    'epochs',
    'find-max',
    'minsize',
    'maxsize',
    'size-dist',
    'filelist',
    'get-batchsize',
    'arch.pct',
    'pctmultipart',
  ],
};

/** What the workers follow, and the settings with the defaults that this brings for the ordinary flags. */
export function planProgram(settings: LoadSettings): { program: Program; settings: LoadSettings } {
  const { workload, given } = settings;
  const foreign = FOREIGN_FLAGS[workload].find((flag) => given.has(flag));
  if (foreign) {
    const hint = workload === 'mix' ? 'It goes with "loader train" or "loader checkpoint".' : 'Drop it.';
    throw usageError(
      `-${foreign} does nothing in ${workload === 'mix' ? 'a plain load' : `"loader ${workload}"`}`,
      hint,
    );
  }
  const partSize = settings['part-size'];
  if (partSize < SMALLEST_S3_PART || partSize > LARGEST_S3_PART / 2)
    throw usageError('-part-size must be from 5MiB to 2.5GiB');
  const [program, defaults] = { mix: planMixed, train: planTraining, checkpoint: planCheckpoints }[workload](settings);
  if (settings['find-max'] && !given.has('epochs')) defaults.duration = TRIAL_MS;
  const unset = Object.entries(defaults).filter(([flag]) => !given.has(flag as Flag));
  const marked = new Set([...given, ...unset.map(([flag]) => flag as Flag)]);
  return { program, settings: { ...settings, ...Object.fromEntries(unset), given: marked } };
}

function planMixed(settings: LoadSettings): [Program, Defaults] {
  const { 'find-max': searches, arrivals, given } = settings;
  const rate = settings.rate ?? (searches ? FIRST_RATE : undefined);
  if (searches && settings.threshold.length === 0) {
    throw usageError('-find-max needs a goal for the rate to meet', "Add one, as in -threshold='get.p99<50ms'.");
  }
  const clash = (searches && '-find-max') || (settings.zipf > 0 && '-zipf');
  if (clash && settings.pctdelete > 0) throw usageError(`${clash} cannot go with -pctdelete`, 'Drop one of them.');
  if (rate === undefined && given.has('arrivals'))
    throw usageError('-arrivals does nothing without -rate', 'Add -rate.');
  if (rate === undefined) return [{ kind: 'mix', pacing: null }, {}];
  // A worker opens no connection until it is needed.
  return [{ kind: 'mix', pacing: { rate, arrivals } }, { numworkers: PACED_WORKERS }];
}

function planTraining(settings: LoadSettings): [Training, Defaults] {
  const { model: name, accelerators, scale, size, 'checkpoint-every': everySteps } = settings;
  const model = presetIn(TRAINING_MODELS, name, 'train');
  const batchSize = settings['batch-size'] ?? model?.batchSize;
  const accelerator = model && settings['step-time'] === undefined ? acceleratorOf(model, settings) : null;
  const stepMs = settings['step-time'] ?? model?.stepMs[accelerator ?? ''];
  if (batchSize === undefined || !stepMs) {
    throw usageError(
      'train needs a model',
      `Give -model (${Object.keys(TRAINING_MODELS).join(', ')}), or -batch-size and a -step-time above 0.`,
    );
  }
  if ((everySteps === undefined) !== !size)
    throw usageError('-checkpoint-every and -size go together', 'Give both, or neither.');
  if (everySteps === undefined && settings.given.has('checkpoint-layout'))
    throw usageError('-checkpoint-layout does nothing without checkpoints', 'Add -checkpoint-every and -size.');
  const readThreads = settings['read-threads'] ?? model?.readThreads ?? 4;
  const samples = settings['samples-per-object'] ?? model?.samplesPerObject ?? 1;
  const sampleBytes = settings['sample-size'] ?? (model && Math.ceil(model.sampleBytes * scale));
  const byName = Boolean(settings['arch.list'] || settings['get-batchsize']);
  const deviation = settings['sample-size'] === undefined ? (model?.sampleDeviation ?? 0) * scale : 0;
  const dataLoader = settings['data-loader'] ?? model?.framework ?? 'pytorch';
  const { readOrder, prefetch } = shapeOfLoader(dataLoader, model, readThreads);
  const rangeBytes = rangeBytesOf(settings, samples);
  const program: Training = {
    kind: 'train',
    model: name ?? null,
    accelerator,
    scale: model && settings['sample-size'] === undefined ? scale : null,
    accelerators,
    batchSize,
    stepMs,
    dataLoader,
    readOrder,
    readThreads,
    prefetch: settings.prefetch ?? prefetch,
    rangeBytes,
    samplesPerName: byName ? 1 : samples,
    sampleBytes: sampleBytes ?? 0,
    sizedSamples: null,
    modelSample: sampleBytes ? { bytes: sampleBytes, deviation } : null,
    passMark: (settings['pass-mark'] ?? model?.passMark ?? 90) / 100,
    checkpoints: everySteps && size ? { everySteps, ...checkpointShape(settings, size) } : null,
  };
  const defaults: Defaults = {
    numworkers: Math.max(DATA_SET_WORKERS, Math.min(accelerators, MOST_THREADS), settings.threads ?? 0),
    ...(everySteps && settings.objects === 0 && { 'cksum-type': 'none' }),
    ...(rangeBytes && { pctmpdstream: 100, 'mpdstream-chunk-size': rangeBytes }),
  };
  if (settings.objects === 0 || (['minsize', 'maxsize', 'size-dist'] as const).some((flag) => settings.given.has(flag)))
    return [program, defaults];
  if (sampleBytes === undefined) throw usageError('-objects needs the size of a sample', 'Give -sample-size.');
  return [program, { ...defaults, ...shapeOf(sampleBytes, deviation, samples, byName) }];
}

/** Sizes stay within two standard deviations, so that none is empty and the mean holds. */
function shapeOf(sampleBytes: number, deviation: number, samples: number, byName: boolean): Defaults {
  const mean = sampleBytes * samples;
  if (byName && samples > 1) {
    return { minsize: mean, maxsize: mean, 'arch.pct': 100, 'arch.num-files': samples, 'arch.minsize': sampleBytes };
  }
  const reach = Math.floor(2 * deviation * Math.sqrt(samples));
  return { minsize: mean - reach, maxsize: mean + reach, 'size-dist': { shape: 'normal' } };
}

function rangeBytesOf(settings: LoadSettings, samplesPerObject: number): number | null {
  const bytes = settings['range-size'];
  if (!bytes) return null;
  const clash = RANGE_CLASHES.find((flag) => settings.given.has(flag) && settings[flag]);
  if (clash) throw usageError(`-range-size cannot go with -${clash}`, 'Drop one of them.');
  if (samplesPerObject > 1) {
    throw usageError(
      '-range-size is for samples that are whole objects',
      'Drop it: shards are read in ranges already.',
    );
  }
  return bytes;
}

function checkpointShape(settings: LoadSettings, bytes: number): CheckpointShape {
  return { bytes, partSize: settings['part-size'], layout: settings['checkpoint-layout'] };
}

function acceleratorOf({ stepMs }: TrainingModel, { model, accelerator }: LoadSettings): string {
  const known = Object.keys(stepMs);
  const chosen = accelerator ?? (known.length === 1 ? known[0] : undefined);
  if (chosen !== undefined && chosen in stepMs) return chosen;
  const lack = accelerator ? `has no step time for ${accelerator}` : 'needs an -accelerator';
  throw usageError(`${model} ${lack}`, `Give -accelerator (${known.join(', ')}), or a -step-time.`);
}

function planCheckpoints(settings: LoadSettings): [Checkpointing, Defaults] {
  const model = presetIn(CHECKPOINT_MODELS, settings.model, 'checkpoint');
  const ranks = settings.ranks ?? model?.ranks;
  const bytes = settings.size ?? (model && Math.ceil((model.modelBytes + model.optimizerBytes) * settings.scale));
  if (ranks === undefined || !bytes) {
    throw usageError(
      'checkpoint needs a model',
      `Give -model (${Object.keys(CHECKPOINT_MODELS).join(', ')}), or -ranks and -size.`,
    );
  }
  const pipelineRanks = model?.pipeline ? model.pipeline.stages * model.pipeline.tensorRanks : 1;
  if (settings['checkpoint-layout'] === 'dlio' && ranks % pipelineRanks !== 0) {
    throw usageError(
      `DLIO spreads ${settings.model} over a multiple of ${pipelineRanks} ranks, which ${ranks} is not`,
      'Change -ranks, or drop -checkpoint-layout.',
    );
  }
  const each = Math.ceil(bytes / ranks);
  return [
    {
      kind: 'checkpoint',
      model: settings.model ?? null,
      scale: settings.size === undefined ? settings.scale : null,
      ranks,
      rounds: settings.checkpoints,
      ...checkpointShape(settings, bytes),
    },
    // A checksum would be computed within the checkpoint's time.
    {
      pctput: 100,
      skiplist: true,
      duration: 0,
      stoppable: true,
      minsize: each,
      maxsize: each,
      'cksum-type': 'none',
      numworkers: Math.min(ranks, MOST_WORKERS),
    },
  ];
}

function presetIn<Model>(
  models: Readonly<Record<string, Model>>,
  name: string | undefined,
  command: string,
): Model | undefined {
  if (name === undefined || name in models) return models[name ?? ''];
  throw usageError(`${name} is not a model for "loader ${command}"`, `Choose from ${Object.keys(models).join(', ')}.`);
}
