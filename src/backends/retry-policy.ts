import type { Target } from '../plan/plan.ts';

/** Every transient fault is retried after these delays, however short `-timeout` is. */
const FIRST_DELAYS_MS = [50, 200, 600, 1500];
const LATER_DELAY_MS = 3000;

/** For how long a call around the load is tried again, by what went wrong. */
export const RETRY_FOR_MS = {
  /** Only the first few tries. */
  briefly: 0,
  /** An internal error, a lost connection, or expired credentials that are about to be renewed. */
  fault: 15_000,
  /** A rate limit is often by the minute, and a closed connection holds its local port for as long. */
  throttling: 120_000,
} as const;

/** The pause before the next try, or `undefined` once it is time to give up. */
export function retryDelay(tries: number, waitedMs: number, retryForMs: number): number | undefined {
  // The jitter keeps calls that were refused together from being retried together.
  return FIRST_DELAYS_MS[tries] ?? (waitedMs < retryForMs ? LATER_DELAY_MS * (0.3 + 0.7 * Math.random()) : undefined);
}

/** Detects that a store has stopped taking any calls, so that long work can give up. */
export class StallWatch {
  private readonly limitMs: number;
  private failingSince: number | undefined;
  isStalled = false;

  constructor({ timeoutMs }: Pick<Target, 'timeoutMs'>) {
    this.limitMs = Math.max(
      RETRY_FOR_MS.fault,
      Math.min(timeoutMs ?? Number.POSITIVE_INFINITY, RETRY_FOR_MS.throttling),
    );
  }

  /** For a call that has just ended, and began at `startedAt`. */
  note(succeeded: boolean, startedAt: number): void {
    this.failingSince = succeeded ? undefined : (this.failingSince ?? startedAt);
    this.isStalled = this.failingSince !== undefined && performance.now() - this.failingSince >= this.limitMs;
  }
}
