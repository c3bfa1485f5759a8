import type { Slot } from '../backends/driver.ts';
import type { Operation } from '../data/operation.ts';
import { group } from '../plan/option-table.ts';
import { integer, percentage } from '../plan/value-types.ts';
import type { Action, OperationType } from './operation.ts';
import { ONE_CALL } from './operation.ts';

const options = group('Load', {
  pctlist: {
    type: percentage,
    default: '0',
    path: 'load.list.percent',
    help: 'The share of operations that list one page under -subdir.',
  },
  'max-keys': { type: integer(1, 10_000), default: '1000', path: 'load.list.pageSize', help: 'Names in such a page.' },
});

/** Each worker goes on from its last page. A page's bytes are no object's, so they are not counted. */
export const LIST_PAGE = {
  kind: 'list',
  label: 'LIST',
  options,
  needs: ['list'],
  coversMany: true,
  mix: {
    flag: 'pctlist',
    percent: ({ load }) => load.list.percent,
    next: ({ plan }) => ({ kind: 'list', name: plan.naming.listPrefix }),
  },
  prepare({ name }: Operation, slot: Slot): Action {
    slot.fill('list', name).prepare();
    return ONE_CALL;
  },
} as const satisfies OperationType;
