import type { OptionTable } from '../plan/option-table.ts';
import { CHECKPOINT_OPTIONS, PROGRAM_OPTIONS, TRAINING_OPTIONS } from '../plan/options/programs.ts';

// These two tables are for the help alone. The flags are the load's, so they work in scenarios and the library too.
const { model, scale, 'part-size': partSize, 'find-max': findMax } = PROGRAM_OPTIONS;

export const TRAIN_TABLE: OptionTable = {
  command: 'loader train',
  summary:
    "Simulate data-parallel training, and tell whether the store keeps the accelerators fed. It takes a load's flags too.",
  options: {
    model,
    scale,
    'find-max': findMax,
    'part-size': partSize,
    ...TRAINING_OPTIONS,
    size: CHECKPOINT_OPTIONS.size,
  },
  examples: [
    {
      does: 'Try it with no server at all',
      args: '-embedded -model=unet3d -accelerator=h100 -accelerators=2 -scale=0.01 -objects=200 -epochs=1',
    },
    {
      does: 'Find how many a bucket feeds',
      args: '-ip=10.0.0.1 -bucket=ais://data -cleanup=false -model=unet3d -accelerator=h100 -find-max',
    },
  ],
};

export const CHECKPOINT_TABLE: OptionTable = {
  command: 'loader checkpoint',
  summary: "Write and restore checkpoints in parts, timed to the slowest rank. It takes a load's flags too.",
  options: { model, scale, 'part-size': partSize, ...CHECKPOINT_OPTIONS },
  examples: [{ does: 'Try it with no server at all', args: '-embedded -model=llama3-8b -scale=0.001 -checkpoints=3' }],
};

export const PROGRAM_TABLES: ReadonlyMap<string, OptionTable> = new Map([
  ['train', TRAIN_TABLE],
  ['checkpoint', CHECKPOINT_TABLE],
]);

/** A load's arguments, with a leading `train` or `checkpoint` spelled as its flag. */
export function withWorkloadFlag([first, ...rest]: readonly string[]): string[] {
  return first === undefined ? [] : [PROGRAM_TABLES.has(first) ? `-workload=${first}` : first, ...rest];
}
