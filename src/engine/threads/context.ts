import { performance } from 'node:perf_hooks';
import type { Slot } from '../../backends/driver.ts';
import type { Operation } from '../../data/operation.ts';
import { positionOf } from '../../data/partition.ts';
import type { Recorder } from '../../metrics/recorder.ts';
import { operationType } from '../../operations/index.ts';
import type { OperationContext, PartsJob, Prepared } from '../../operations/operation.ts';
import type { OperationSource, ThreadContext } from '../../workloads/thread-context.ts';
import { onlyTo, routerFor } from './router.ts';
import type { Work } from './worker-loop.ts';
import { workerLoop } from './worker-loop.ts';

/** What a thread has ready before the start. */
export type ThreadParts = Pick<ThreadContext, 'index' | 'shared' | 'pool' | 'barrier'> &
  Omit<OperationContext, 'recorder' | 'isCutOff' | 'moveParts'>;

/** Joins the generator, the operations and the driver to the worker loop. `origin` is the run's start. */
export function createThreadContext(parts: ThreadParts, recorder: Recorder, origin: number): ThreadContext {
  const { plan, index, driver, generator, shared, noteId } = parts;
  const endsAt = plan.schedule.warmupMs + (plan.limits.durationMs ?? Number.POSITIVE_INFINITY);
  const now = (): number => performance.now() - origin;
  const router = routerFor(plan.target, positionOf(plan.partition, index));
  const context: OperationContext = {
    ...parts,
    recorder,
    isCutOff,
    moveParts: (slot, job) => moveParts(slot, job, recorder),
  };
  let workers = 0;

  function isCutOff(): boolean {
    if (now() >= endsAt) shared.cutOff('duration');
    return shared.isCutOff;
  }

  function runWorker({ next, overdue, ended }: OperationSource): Promise<void> {
    const slot = driver.createSlot();
    const noteEnd = ({ name }: Operation, succeeded: boolean): void => {
      if (slot.version !== undefined) noteId({ name, version: slot.version });
      ended?.(succeeded ? slot : undefined);
    };
    const work: Work<Operation> = {
      router,
      next,
      overdue,
      prepare(operation: Operation, endpoint: number): Prepared {
        slot.reset(endpoint);
        return operationType(operation.kind).prepare?.(operation, slot, context) as Prepared;
      },
      succeeded(operation: Operation): Operation | undefined {
        noteEnd(operation, true);
        return generator.acknowledge(operation, slot.objectSize ?? slot.bytes);
      },
      failed(operation: Operation): void {
        noteEnd(operation, false);
        generator.noteFailure(operation);
      },
    };
    return workerLoop(work, slot, recorder, workers++ * plan.load.threads + index);
  }

  return { ...parts, recorder, now, endsAt, isCutOff, runWorker };
}

async function moveParts(
  whole: Slot,
  { kind, count, workers, prepare, onFailure }: PartsJob,
  recorder: Recorder,
): Promise<number> {
  let started = 0;
  let failure: Error | undefined;
  let firstByteAt = Number.POSITIVE_INFINITY;
  const runWorker = (_: unknown, id: number): Promise<void> => {
    const slot = whole.fork();
    const work: Work<Operation & { index: number }> = {
      router: onlyTo(whole.endpoint),
      next: () => (failure || started === count ? undefined : { kind, name: whole.name, index: started++ }),
      prepare: ({ index }) => prepare(index, slot),
      succeeded(): undefined {
        firstByteAt = Math.min(firstByteAt, slot.firstByteAt);
      },
      failed(_, error): void {
        failure ??= error;
        onFailure?.();
      },
    };
    return workerLoop(work, slot, recorder, id);
  };
  await Promise.all(Array.from({ length: Math.min(workers, count) }, runWorker));
  if (failure) throw failure;
  return firstByteAt;
}
