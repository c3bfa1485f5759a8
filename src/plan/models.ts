const GIB = 1024 ** 3;

export interface TrainingModel {
  readonly sampleBytes: number;
  readonly sampleDeviation: number;
  readonly samplesPerObject: number;
  readonly batchSize: number;
  readonly readThreads: number;
  readonly framework: 'pytorch' | 'tf';
  /** DLIO's `computation_threads`, where that is not 1. */
  readonly parseThreads?: number;
  /** By accelerator. */
  readonly stepMs: Readonly<Record<string, number>>;
  /** In per cent. */
  readonly passMark: number;
}

/** Modelled on the parameters in the workload files of mlcommons/storage and DLIO. */
export const TRAINING_MODELS: Readonly<Record<string, TrainingModel>> = {
  unet3d: {
    sampleBytes: 146_600_628,
    sampleDeviation: 68_341_808,
    samplesPerObject: 1,
    batchSize: 7,
    readThreads: 4,
    framework: 'pytorch',
    stepMs: { a100: 636, h100: 323, b200: 162 },
    passMark: 90,
  },
  resnet50: {
    sampleBytes: 114_660,
    sampleDeviation: 0,
    samplesPerObject: 1251,
    batchSize: 400,
    readThreads: 8,
    framework: 'tf',
    parseThreads: 8,
    stepMs: { a100: 435, h100: 224 },
    passMark: 90,
  },
  cosmoflow: {
    sampleBytes: 2_828_486,
    sampleDeviation: 71_311,
    samplesPerObject: 1,
    batchSize: 1,
    readThreads: 4,
    framework: 'tf',
    stepMs: { a100: 5.51, h100: 3.5 },
    passMark: 70,
  },
  retinanet: {
    sampleBytes: 322_957,
    sampleDeviation: 0,
    samplesPerObject: 1,
    batchSize: 24,
    readThreads: 8,
    framework: 'pytorch',
    stepMs: { b200: 47.55 },
    passMark: 85,
  },
};

/** A model that is cut into `stages` of layers, and each layer among `tensorRanks`. */
export interface Pipeline {
  readonly tensorRanks: number;
  readonly stages: number;
  readonly layers: number;
  readonly hidden: number;
  readonly feedForward: number;
  readonly heads: number;
  readonly keyValueHeads: number;
  readonly vocabulary: number;
}

export interface CheckpointModel {
  readonly ranks: number;
  readonly modelBytes: number;
  readonly optimizerBytes: number;
  /** Without one, every rank holds an equal part of the model. */
  readonly pipeline?: Pipeline;
}

const LLAMA = { tensorRanks: 8, vocabulary: 128_256 };

export const CHECKPOINT_MODELS: Readonly<Record<string, CheckpointModel>> = {
  'llama3-8b': { ranks: 8, modelBytes: 15 * GIB, optimizerBytes: 90 * GIB },
  'llama3-70b': { ranks: 64, modelBytes: 130 * GIB, optimizerBytes: 781 * GIB },
  'llama3-405b': {
    ranks: 512,
    modelBytes: 755 * GIB,
    optimizerBytes: 4533 * GIB,
    pipeline: { ...LLAMA, stages: 32, layers: 126, hidden: 16_384, feedForward: 53_248, heads: 128, keyValueHeads: 8 },
  },
  'llama3-1t': {
    ranks: 1024,
    modelBytes: 2571 * GIB,
    optimizerBytes: 15_426 * GIB,
    pipeline: { ...LLAMA, stages: 64, layers: 128, hidden: 25_872, feedForward: 98_304, heads: 192, keyValueHeads: 32 },
  },
};
