import type { SizeDistribution } from './plan.ts';
import { parseSize } from './units.ts';
import type { ValueType } from './value-types.ts';

const MOST_WEIGHTED_SIZES = 1000;
const SHAPES = ['uniform', 'log2', 'lognormal'] as const;

export const sizeDistribution: ValueType<SizeDistribution, string> = {
  placeholder: 'SHAPE',
  expected: `one of ${SHAPES.join(', ')}, or sizes with their weights, such as 4KiB:70,1MiB:30`,
  choices: SHAPES,
  parse(text: string): SizeDistribution | undefined {
    const shape = SHAPES.find((name) => name === text);
    if (shape) return { shape };
    const choices = text.split(',').map((entry) => {
      const [, size = '', weight] = /^\s*([^:\s]+)\s*:\s*(\d{1,9}(?:\.\d+)?)%?\s*$/.exec(entry) ?? [];
      return { size: parseSize(size) ?? Number.NaN, weight: Number(weight) };
    });
    const isSound = choices.every(({ size, weight }) => Number.isSafeInteger(size) && size >= 0 && weight > 0);
    return isSound && choices.length <= MOST_WEIGHTED_SIZES ? { shape: 'weighted', choices } : undefined;
  },
};
