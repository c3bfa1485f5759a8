import type { Outcome } from '../../metrics/tally.ts';
import { onlyTo } from '../router.ts';
import { type Action, type Step, workerLoop } from '../worker-loop.ts';
import type { Tools } from './tools.ts';

export interface PartsJob {
  readonly kind: 'put_part' | 'get_part';
  readonly name: string;
  readonly count: number;
  readonly workers: number;
  prepare(index: number): Action | Promise<Action | undefined>;
  onFailure?(): void;
}

/**
 * Moves one object's parts side by side, on workers of their own, and resolves to the earliest first byte.
 * After a failure no part starts, and those in flight end before it is thrown.
 */
export async function moveParts(
  { kind, name, count, workers, prepare, onFailure }: PartsJob,
  { recorder, endpoint }: Tools,
): Promise<number> {
  let started = 0;
  let failure: Error | undefined;
  let firstByteAt = Number.POSITIVE_INFINITY;
  const worker = (_: unknown, id: number): Promise<void> =>
    workerLoop<Step & { index: number }, Outcome>(
      {
        router: onlyTo(endpoint),
        next: () => (failure || started === count ? undefined : { kind, name, index: started++ }),
        prepare: ({ index }) => prepare(index),
        succeeded(_, outcome): undefined {
          firstByteAt = Math.min(firstByteAt, outcome.firstByteAt);
        },
        failed(_, error): void {
          failure ??= error;
          onFailure?.();
        },
      },
      recorder,
      id,
    );
  await Promise.all(Array.from({ length: Math.min(workers, count) }, worker));
  if (failure) throw failure;
  return firstByteAt;
}
