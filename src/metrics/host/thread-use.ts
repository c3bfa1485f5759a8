/** A thread that is busy for more of the time than this makes requests wait for it. */
export const SATURATED_FROM = 0.9;
/** A thread that is kept from a core for more of the time than this adds that to what it measures. */
export const STARVED_FROM = 0.1;

/** For how long a thread had work and no core, by cause. A cause that the system does not tell of is 0. */
export interface Starvation {
  /** Waiting for its turn. */
  readonly cpuWait: number;
  /** Held back by a container's CPU quota. */
  readonly throttled: number;
  /** Running on a virtual core that the host had given to another guest. */
  readonly steal: number;
}

/** How hard one load thread worked, after any warm-up. Its Starvation is in shares of the time. */
export interface ThreadUse extends Starvation {
  readonly loader: string;
  /** The share of the time that it had work to do, whether or not it had a core to do it on. */
  readonly busy: number;
  /** In cores. `null` where the system does not tell. */
  readonly cpu: number | null;
  /** How late its timers fired, in nanoseconds. */
  readonly delayP99: number;
  readonly delayMax: number;
}

export function isSaturated(threads: readonly ThreadUse[]): boolean {
  return threads.some(({ busy }) => busy >= SATURATED_FROM);
}

/** The kernel counts much of a throttled thread's time as waiting too, so those two are not added. */
export function starvedFor({ cpuWait, throttled, steal }: Starvation): number {
  return Math.max(cpuWait, throttled) + steal;
}

export function isStarved(threads: readonly ThreadUse[]): boolean {
  return threads.some((thread) => starvedFor(thread) >= STARVED_FROM);
}
