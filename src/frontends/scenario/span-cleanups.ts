import type { Cleanup, Plan } from '../../plan/plan.ts';
import { makesObjects, placeOf, shareABucket } from '../../plan/traits.ts';

interface Step {
  readonly name: string;
  readonly label: string;
  readonly always: boolean;
  readonly plan: Plan;
}

/**
 * Makes `cleanup: own` reach what earlier stages wrote, without taking from a later stage what it is to read.
 * `isForAll` tells a clean-up that was asked of the whole scenario from one that a stage has itself.
 */
export function spanCleanups<Stage extends Step>(
  stages: readonly Stage[],
  isForAll: (stage: Stage) => boolean,
): Stage[] {
  /** By place, the last stage that left objects there. */
  const holders = new Map<string, Stage>();
  const putOff = new Set<string>();
  const result = stages.flatMap((stage, index): Stage[] => {
    const { plan } = stage;
    const place = placeOf(plan);
    const { scope } = plan.cleanup;
    if (scope === 'none' && makesObjects(plan)) holders.set(place, stage);
    if (scope === 'none' || scope === 'all') return [stage];
    if (plan.limits.durationMs === 0) {
      const elsewhere = [...holders]
        .filter(([other]) => other !== place)
        .map(([, holder]) => cleanupStageFor(holder, stage));
      const cleansHere = holders.has(place) || elsewhere.length === 0;
      holders.clear();
      if (stage.always) putOff.clear();
      return [...(cleansHere ? [withCleanup(stage, { withEarlier: true })] : []), ...elsewhere];
    }
    const later = stages
      .slice(index + 1)
      .filter((other) => shareABucket(other.plan, plan) && other.plan.limits.durationMs !== 0);
    if (later.length === 0) return [withCleanup(stage, { withEarlier: true })];
    if (!isForAll(stage) || !makesObjects(plan) || later.every((other) => makesObjects(other.plan))) return [stage];
    holders.set(place, stage);
    putOff.add(place);
    return [withCleanup(stage, { scope: 'none' })];
  });
  // The stage that would have cleaned up is skipped after a failure.
  const last = { name: 'clean up', label: 'clean-up', always: true };
  return [
    ...result,
    ...[...putOff].flatMap((place) => {
      const holder = stages.findLast((stage) => placeOf(stage.plan) === place && makesObjects(stage.plan));
      return holder ? cleanupStageFor(holder, last) : [];
    }),
  ];
}

function withCleanup<Stage extends Step>(stage: Stage, changes: Partial<Cleanup>): Stage {
  return { ...stage, plan: Object.freeze({ ...stage.plan, cleanup: { ...stage.plan.cleanup, ...changes } }) };
}

/** A stage that only cleans up, in the place where `holder` wrote. */
function cleanupStageFor<Stage extends Step>(holder: Stage, { name, label, always }: Omit<Step, 'plan'>): Stage {
  const { plan } = holder;
  const files = { ...plan.files, statsOutput: null, benchdata: null, oplog: null };
  const limits = { ...plan.limits, durationMs: 0, epochs: null, puts: null, putBytes: null };
  return withCleanup(
    { ...holder, name, label, always, plan: { ...plan, files, limits } },
    { scope: 'own', withEarlier: true },
  );
}
