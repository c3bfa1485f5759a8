import type { BarrierMessage } from './thread-context.ts';
import { END_CHECK_MS, type ThreadContext } from './thread-context.ts';

/** One line of waiting, for a program that keeps step with other threads. Each wait gives up once the run is cut off. */
export class Waits {
  private readonly thread: ThreadContext;
  private readonly timer: NodeJS.Timeout;
  private giveUp: (() => void) | undefined;

  constructor(thread: ThreadContext) {
    this.thread = thread;
    this.timer = setInterval(() => thread.isCutOff() && this.giveUp?.(), END_CHECK_MS);
  }

  for<Value>(work: Promise<Value>): Promise<Value | undefined> {
    return new Promise((resolve) => {
      this.giveUp = (): void => resolve(undefined);
      work.then((value) => resolve(this.thread.isCutOff() ? undefined : value));
    });
  }

  barrier(arrival: Partial<BarrierMessage>): Promise<BarrierMessage | undefined> {
    const now = this.thread.now();
    return this.for(this.thread.barrier({ readyAt: now, sentAt: now, lateBy: 0, failures: 0, ...arrival }));
  }

  /** Resolves to whether the time came. */
  async until(time: number): Promise<boolean> {
    let timer: NodeJS.Timeout | undefined;
    // A timer may fire a little early, and steps must not run ahead of the clock.
    for (let left = time - this.thread.now(); left > 0 && !this.thread.isCutOff(); left = time - this.thread.now()) {
      await this.for(
        new Promise((resolve) => {
          timer = setTimeout(resolve, left);
        }),
      );
      clearTimeout(timer);
    }
    return this.thread.now() >= time && time <= this.thread.endsAt;
  }

  close(): void {
    clearInterval(this.timer);
  }
}
