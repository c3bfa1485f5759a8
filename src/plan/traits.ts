import { bucketUri } from './bucket.ts';
import type { Plan, Target } from './plan.ts';

/** Whether the load makes new objects. */
export function writesObjects({ load, workload }: Plan): boolean {
  return load.putPercent > 0 || workload.traits?.partsAtOnce !== undefined;
}

/** Whether the run makes new objects at any point, its data set included. */
export function makesObjects(plan: Plan): boolean {
  return (writesObjects(plan) || plan.load.dataSetObjects > 0) && plan.limits.durationMs !== 0;
}

/** Equal for two Plans that aim at the same bucket. */
export function placeOf({ target, bucket }: Plan): string {
  return `${target.endpoint} ${bucketUri(bucket)}`;
}

export function endpointsOf({ spread, endpoint }: Target): readonly string[] {
  return spread?.endpoints ?? [endpoint];
}
