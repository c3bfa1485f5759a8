import type { Sink } from '../../engine/sink.ts';
import type { Plan } from '../../plan/plan.ts';

/** Adds the live report to a run's sinks, and loads its code, only if the plan asks for it. */
export async function withWeb({ stats }: Plan, sinks: readonly Sink[]): Promise<readonly Sink[]> {
  if (!stats.web) return sinks;
  const { webSink } = await import('./live.ts');
  return [...sinks, await webSink(stats.web)];
}
