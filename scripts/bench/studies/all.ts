import { ACCELERATORS } from './accelerators.ts';
import { FLEET_SCALE } from './fleet-scale.ts';
import { MANY_NAMES } from './many-names.ts';
import { KERNEL_DROP, START_UP, THREADS } from './overheads.ts';
import { RATE } from './rate.ts';
import { ANALYSING, SAVING } from './saved-runs.ts';
import type { Study } from './study.ts';
import { VERIFY } from './verify.ts';

export const STUDIES: readonly Study[] = [
  THREADS,
  KERNEL_DROP,
  START_UP,
  MANY_NAMES,
  FLEET_SCALE,
  VERIFY,
  ACCELERATORS,
  RATE,
  SAVING,
  ANALYSING,
];
