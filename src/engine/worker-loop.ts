import { setImmediate } from 'node:timers/promises';
import { asRequestError } from '../http/request-error.ts';
import type { Recorder } from '../metrics/recorder.ts';
import type { Operation } from '../workload/operation.ts';
import type { Action } from './actions/action.ts';

export interface Work {
  /** `undefined` once the run has ended. */
  next(): Operation | undefined;
  /** Untimed. `undefined` if the run was cut off meanwhile. */
  prepare(operation: Operation): Action | Promise<Action | undefined>;
  acknowledge(operation: Operation): void;
}

/** One worker: one operation in flight, until the run ends. This alone times and records. */
export async function workerLoop(work: Work, recorder: Recorder): Promise<void> {
  for (let next = work.next(); next !== undefined; next = work.next()) {
    const operation = next;
    const prepared = work.prepare(operation);
    const act = typeof prepared === 'function' ? prepared : await prepared;
    if (act === undefined) return;
    const startedAt = performance.now();
    recorder.begin(operation.kind, startedAt);
    try {
      const { bytes, firstByteAt } = await act();
      recorder.succeed(operation.kind, startedAt, firstByteAt, performance.now(), bytes);
      work.acknowledge(operation);
    } catch (thrown) {
      const error = asRequestError(thrown, 'internal');
      recorder.fail(operation.kind, performance.now(), error.kind, () => `${operation.name}: ${error.message}`);
      // A failure that involved no socket would otherwise keep this loop from ever yielding.
      await setImmediate();
    }
  }
}
