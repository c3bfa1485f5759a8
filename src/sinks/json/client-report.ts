import type { RunResult } from '../../engine/sink.ts';
import type { FullCard } from '../../metrics/host/network-cards.ts';
import { isSaturated, isStarved, starvedFor } from '../../metrics/host/thread-use.ts';

/** Whether the loader was the limit. A thread's figures are shares of the time, and its delays nanoseconds. */
export interface ClientReport {
  readonly saturated: boolean;
  readonly starved: boolean;
  readonly full_network_cards: readonly FullCard[];
  readonly threads: readonly {
    readonly loader: string;
    readonly cpu: number | null;
    readonly busy: number;
    /** With work and no core, for the three causes below. */
    readonly starved: number;
    readonly cpu_wait: number;
    readonly throttled: number;
    readonly steal: number;
    readonly loop_delay_p99: number;
    readonly loop_delay_max: number;
  }[];
}

export function clientReport({ threads = [], cards = [] }: RunResult): ClientReport {
  return {
    saturated: isSaturated(threads),
    starved: isStarved(threads),
    full_network_cards: cards,
    threads: threads.map((use) => ({
      loader: use.loader,
      cpu: use.cpu,
      busy: use.busy,
      starved: starvedFor(use),
      cpu_wait: use.cpuWait,
      throttled: use.throttled,
      steal: use.steal,
      loop_delay_p99: use.delayP99,
      loop_delay_max: use.delayMax,
    })),
  };
}
