import type { Operation } from '../../workload/operation.ts';
import type { RunPayloads } from '../../workload/run-payloads.ts';
import type { Action } from '../worker-loop.ts';
import { deleteAction, listAction, statAction } from './catalog.ts';
import { GetAction } from './get.ts';
import { BatchAction } from './get-batch.ts';
import { ParallelGetAction } from './get-parallel.ts';
import { putAction } from './put.ts';
import type { Result, Tools } from './tools.ts';

/** A load that neither writes nor verifies has no `payloads`. */
export function prepareAction(
  tools: Tools,
  payloads: RunPayloads | undefined,
  operation: Operation,
): Action<Result> | Promise<Action<Result> | undefined> {
  const expected = tools.plan.reads.verifyBytes ? payloads : undefined;
  switch (operation.kind) {
    case 'get':
      return new GetAction(tools, operation, expected);
    case 'get_batch':
      return new BatchAction(tools, operation, expected);
    case 'get_mpdstream':
      return new ParallelGetAction(tools, operation.name, expected);
    case 'stat':
      return statAction(tools, operation.name);
    case 'list':
      return listAction(tools, operation.name);
    case 'delete':
      return deleteAction(tools, operation.names);
    case 'put':
    case 'put_multipart':
      return putAction(tools, payloads as RunPayloads, operation);
  }
}
