import { MOST_ACCELERATORS, MOST_RATE } from '../ceilings.ts';
import { CHECKPOINT_MODELS, TRAINING_MODELS } from '../models.ts';
import { group } from '../option-table.ts';
import { DATA_LOADERS } from '../plan.ts';
import { decimal, duration, integer, oneOf, percentage, size, toggle } from '../value-types.ts';

export const INFERENCE_OPTIONS = group('Inference', {
  rate: {
    type: decimal(0.001, MOST_RATE),
    help: 'Begin this many operations a second, whatever the store does, and time each from when it was due. In a fleet, the total.',
  },
  arrivals: { type: oneOf('HOW', ['even', 'poisson']), default: 'even', help: 'How those operations are spaced.' },
  zipf: { type: decimal(0, 10), default: '0', help: 'Skew reads toward hot objects, with this exponent; 0 for none.' },
});

export const PROGRAM_OPTIONS = group('Training and checkpoints', {
  workload: {
    type: oneOf('KIND', ['mix', 'train', 'checkpoint']),
    default: 'mix',
    help: '"loader train" and "loader checkpoint" set this.',
  },
  model: {
    type: oneOf('NAME', [...Object.keys(TRAINING_MODELS), ...Object.keys(CHECKPOINT_MODELS)]),
    help: 'A preset, whose values the other flags override.',
  },
  scale: { type: decimal(1e-9, 1000), default: '1', help: "Multiply the preset's sizes by this." },
  'part-size': {
    type: size,
    default: '64MiB',
    help: 'The least size of the parts of a checkpoint. Each rank sends 16 at once.',
  },
  'checkpoint-layout': {
    type: oneOf('HOW', ['rank', 'dlio']),
    default: 'rank',
    help: "Write a checkpoint as one object for each rank, or as DLIO's files for the model and the optimiser.",
  },
  'find-max': {
    type: toggle,
    help: 'Search for the most accelerators that pass, or the highest -rate that meets each -threshold. The limits apply to each trial.',
  },
});

export const TRAINING_OPTIONS = group('Training', {
  accelerator: { type: oneOf('NAME', ['a100', 'h100', 'b200']), help: "Chooses the preset's step time." },
  accelerators: {
    type: integer(1, MOST_ACCELERATORS),
    default: '1',
    help: 'How many to simulate. In a fleet, the total.',
  },
  'batch-size': { type: integer(1, 1e6), help: 'Samples that each accelerator takes for a step.' },
  'step-time': { type: duration, help: 'How long a step computes.' },
  'data-loader': {
    type: oneOf('NAME', DATA_LOADERS),
    help: "Whose way of reading to follow; pooled is a loader that reorders. The default is the preset's framework, or pytorch.",
  },
  'read-threads': {
    type: integer(1, 1024),
    help: "Each accelerator's workers, or for tf its parallel reads. Without a preset, 4.",
  },
  prefetch: {
    type: integer(1, 1000),
    help: "Batches to read ahead: for each worker, or for tf and pooled in all. The default is 2, or DLIO's own.",
  },
  'range-size': {
    type: size,
    help: "Read each sample as concurrent ranges of this size, with no HEAD first. AWS's connector uses 8MiB.",
  },
  'samples-per-object': { type: integer(1, 1e7), help: 'Above 1, objects are shards, and are streamed in order.' },
  'sample-size': {
    type: size,
    help: 'The size of a sample: for -objects, and what a data set must have for a verdict.',
  },
  'pass-mark': { type: percentage, help: 'The utilisation that counts as fed. Without a preset, 90.' },
  'checkpoint-every': { type: integer(1), help: 'Pause to write a checkpoint of -size after so many steps.' },
});

export const CHECKPOINT_OPTIONS = group('Checkpoints', {
  size: { type: size, help: "One checkpoint's size, over all ranks." },
  ranks: {
    type: integer(1, MOST_ACCELERATORS),
    help: 'Objects in a checkpoint, written all at once. In a fleet, the total.',
  },
  checkpoints: { type: integer(1, 10_000), default: '10', help: 'How many to write, and then restore.' },
});
