import { setImmediate } from 'node:timers/promises';
import { asRequestError } from '../http/request-error.ts';
import type { Attempt, Recorder } from '../metrics/recorder.ts';
import type { OperationKind } from '../metrics/snapshot.ts';
import type { Outcome } from '../metrics/tally.ts';
import type { Router } from './router.ts';

export interface Step {
  readonly kind: OperationKind;
  readonly name: string;
}

/** The timed part of an operation. Whatever can be done before the clock starts has been done. */
export interface Action<Result extends Outcome = Outcome> {
  run(): Promise<Result>;
  /** Untimed, after success or failure. It never rejects. */
  tidy?(): Promise<void>;
}

export interface Work<Item extends Step, Result extends Outcome = Outcome> {
  readonly router: Router;
  /** `undefined` once there is no more. */
  next(): Item | undefined | Promise<Item | undefined>;
  /** Where items have times: for how long the last had been due when it was handed out. */
  overdue?: (() => number) | undefined;
  /** Untimed. `undefined` if the work was called off meanwhile. */
  prepare(item: Item, endpoint: number): Action<Result> | Promise<Action<Result> | undefined>;
  /** Where the last item went, if its host's name has several addresses. */
  address?(): string | undefined;
  /** May give an item that this worker must do next. */
  succeeded(item: Item, result: Result): Item | undefined;
  failed(item: Item, error: Error): void;
}

/** One worker: one operation in flight, until there is no more. This alone times and records, parts included. */
export async function workerLoop<Item extends Step, Result extends Outcome>(
  work: Work<Item, Result>,
  recorder: Recorder,
  worker: number,
): Promise<void> {
  for (let next: Item | undefined; ; ) {
    const coming = next ?? work.next();
    const item: Item | undefined = coming instanceof Promise ? await coming : coming;
    if (item === undefined) return;
    next = undefined;
    const overdue = work.overdue?.();
    const endpoint = work.router.acquire();
    const prepared = work.prepare(item, endpoint);
    const action = prepared instanceof Promise ? await prepared : prepared;
    if (action === undefined) return;
    const attempt: Attempt = {
      kind: item.kind,
      name: item.name,
      worker,
      endpoint,
      overdue,
      startedAt: performance.now(),
    };
    recorder.begin(attempt);
    let result: Result | undefined;
    try {
      result = await action.run();
    } catch (thrown) {
      const error = asRequestError(thrown, 'internal');
      recorder.fail(attempt, performance.now(), error, work.address?.());
      work.failed(item, error);
      // A failure that involved no socket would otherwise keep this loop from ever yielding.
      await setImmediate();
    }
    work.router.release(endpoint);
    if (result !== undefined) {
      recorder.succeed(attempt, performance.now(), result, work.address?.());
      next = work.succeeded(item, result);
    }
    if (action.tidy) await action.tidy();
  }
}
