import { bucketUri } from './bucket-uri.ts';
import { readersOf } from './data-loaders.ts';
import type { Plan } from './plan.ts';

/** Whether the load makes new objects. */
export function writesObjects({ load, program }: Plan): boolean {
  return load.putPercent > 0 || (program.kind === 'train' && program.checkpoints !== null);
}

/** The most operations that this loader has in flight. */
export function concurrencyOf({ load, program, share }: Plan): number {
  if (program.kind === 'mix') return load.workers;
  const own = (total: number): number => Math.max(0, Math.ceil((total - share.index) / share.count));
  return program.kind === 'train' ? own(program.accelerators) * readersOf(program) : own(program.ranks);
}

/** Whether the run makes new objects at any point, its data set included. */
export function makesObjects(plan: Plan): boolean {
  return (writesObjects(plan) || plan.load.dataSetObjects > 0) && plan.limits.durationMs !== 0;
}

/** Equal for two Plans that aim at the same bucket. */
export function placeOf({ target, bucket }: Plan): string {
  return `${target.endpoint} ${bucketUri(bucket)}`;
}
