import type { Search } from '../../engine/search.ts';
import type { RunResult } from '../../engine/sink.ts';
import { ExitStatus } from '../../errors.ts';
import type { WorkloadReports } from '../../workloads/index.ts';
import { workloadType } from '../../workloads/index.ts';
import { repeatShare } from './activity.ts';
import { type ClientReport, clientReport } from './client-report.ts';

export interface WorkloadReport extends WorkloadReports {
  readonly search?: {
    readonly lower_bound: boolean;
    readonly bounded_by: Search['boundedBy'];
    readonly trials: readonly {
      readonly value: number;
      readonly passed: boolean;
      readonly saturated: boolean;
      readonly starved: boolean;
      readonly full_network_card: boolean;
      readonly utilization: number | null;
      readonly ops_per_second: number;
      readonly throughput: number;
      readonly p99_latency: number | null;
    }[];
  };
  /** Of the names read, from 0 to 1. */
  readonly repeat_share: number | null;
  readonly client: ClientReport;
}

export function workloadReport(result: RunResult): WorkloadReport {
  const { plan, total, exitStatus, search } = result;
  const client = clientReport(result);
  const sound = exitStatus === ExitStatus.done || exitStatus === ExitStatus.thresholdMissed;
  const isClientBound = client.saturated || client.starved || client.full_network_cards.length > 0;
  return {
    ...workloadType(plan).report(plan.workload, { total, sound, isClientBound, answer: search?.answer }),
    ...(search && { search: searchReport(search) }),
    repeat_share: repeatShare(total),
    client,
  };
}

function searchReport({ trials, boundedBy }: Search): WorkloadReport['search'] {
  return {
    lower_bound: boundedBy !== null,
    bounded_by: boundedBy,
    trials: trials.map(({ opsPerSecond, p99, fullCard, ...rest }) => ({
      ...rest,
      full_network_card: fullCard,
      ops_per_second: opsPerSecond,
      p99_latency: p99,
    })),
  };
}
