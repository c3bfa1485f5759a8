import { setImmediate } from 'node:timers/promises';

const TURN_MS = 1;

/**
 * Rations long computations on a thread. All of them together get about a millisecond between two looks at the
 * sockets, so that they do not show up in the latency of other requests.
 */
export class TimeSlicer {
  private turnEndsAt: number | undefined;
  private nextTurn: Promise<void> = Promise.resolve();

  /** `undefined` while the turn lasts. Otherwise wait for the promise, and ask again. */
  pause(): Promise<void> | undefined {
    const now = performance.now();
    if (this.turnEndsAt === undefined) {
      this.turnEndsAt = now + TURN_MS;
      this.nextTurn = setImmediate().then(() => {
        this.turnEndsAt = undefined;
      });
    }
    return now < this.turnEndsAt ? undefined : this.nextTurn;
  }
}
