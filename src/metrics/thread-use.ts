/** A thread that is busy for more of the time than this makes requests wait for it. */
export const SATURATED_FROM = 0.9;

/** How hard one load thread worked, after any warm-up. */
export interface ThreadUse {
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
