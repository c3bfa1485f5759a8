import { FLEET_SCALE } from './fleet-scale.ts';
import { ANALYSING, SAVING } from './saved-runs.ts';
import type { Study } from './study.ts';
import { VERIFY } from './verify.ts';

export const STUDIES: readonly Study[] = [FLEET_SCALE, VERIFY, SAVING, ANALYSING];
