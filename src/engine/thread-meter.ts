import { readFileSync } from 'node:fs';
import { type EventLoopUtilization, monitorEventLoopDelay } from 'node:perf_hooks';
import type { ThreadUse } from '../metrics/thread-use.ts';

const PROBE_MS = 20;
/** In less time than this, getting started is most of a thread's work. */
const SHORTEST_MS = 500;

/** Measures the thread that makes it. */
export class ThreadMeter {
  private readonly delays = monitorEventLoopDelay({ resolution: PROBE_MS });
  private start = reading();
  private lap = this.start.loop;

  constructor() {
    this.delays.enable();
  }

  restart(): void {
    this.start = reading();
    this.delays.reset();
  }

  /** Since the last call. */
  takeLap(): { threadBusyMs: number; threadMs: number } {
    const now = performance.eventLoopUtilization();
    const { active, idle } = performance.eventLoopUtilization(now, this.lap);
    this.lap = now;
    return { threadBusyMs: active, threadMs: active + idle };
  }

  finish(loader: string): ThreadUse {
    const { delays, start } = this;
    const end = reading();
    const { active, idle } = performance.eventLoopUtilization(end.loop, start.loop);
    const elapsed = Math.max(SHORTEST_MS, active + idle);
    const late = (nanoseconds: number): number => Math.max(0, nanoseconds - PROBE_MS * 1e6);
    delays.disable();
    const cpu = end.cpuMs === null || start.cpuMs === null ? null : (end.cpuMs - start.cpuMs) / elapsed;
    return { loader, busy: active / elapsed, cpu, delayP99: late(delays.percentile(99)), delayMax: late(delays.max) };
  }
}

function reading(): { loop: EventLoopUtilization; cpuMs: number | null } {
  return { loop: performance.eventLoopUtilization(), cpuMs: threadCpuMs() };
}

/** Node 20 has no such call of its own. */
function threadCpuMs(): number | null {
  try {
    return Number.parseInt(readFileSync('/proc/thread-self/schedstat', 'latin1'), 10) / 1e6 || null;
  } catch {
    return null;
  }
}
