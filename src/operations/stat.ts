import type { Slot } from '../backends/driver.ts';
import type { Operation } from '../data/operation.ts';
import { valueIn } from '../plan/option-paths.ts';
import { group } from '../plan/option-table.ts';
import { percentage } from '../plan/value-types.ts';
import type { Action, OperationType } from './operation.ts';
import { ONE_CALL } from './operation.ts';

const options = group('Load', {
  pctstat: {
    type: percentage,
    default: '0',
    path: 'load.statPercent',
    help: "The share of operations that ask for an object's metadata.",
  },
});

export const STAT = {
  kind: 'stat',
  label: 'STAT',
  options,
  needs: ['head'],
  needsObjects: true,
  mix: {
    flag: 'pctstat',
    percent: (plan) => valueIn(plan, options.pctstat),
    next: (generator) => generator.onAnyObject('stat'),
  },
  prepare({ name }: Operation, slot: Slot): Action {
    slot.fill('head', name).prepare();
    return ONE_CALL;
  },
} as const satisfies OperationType;
