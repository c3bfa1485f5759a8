import type { Arrival } from '../barrier.ts';
import { LOOK_MS, type Shift } from './shift.ts';

/** One line of waiting, for a program that keeps step with other threads. Each wait gives up once the run is cut off. */
export class Waits {
  private readonly shift: Shift;
  private readonly timer: NodeJS.Timeout;
  private giveUp: (() => void) | undefined;

  constructor(shift: Shift) {
    this.shift = shift;
    this.timer = setInterval(() => shift.isCutOff() && this.giveUp?.(), LOOK_MS);
  }

  for<Value>(work: Promise<Value>): Promise<Value | undefined> {
    return new Promise((resolve) => {
      this.giveUp = (): void => resolve(undefined);
      work.then((value) => resolve(this.shift.isCutOff() ? undefined : value));
    });
  }

  meet(arrival: Partial<Arrival>): Promise<Arrival | undefined> {
    const now = this.shift.now();
    return this.for(this.shift.meet({ readyAt: now, sentAt: now, lateBy: 0, failures: 0, ...arrival }));
  }

  /** Resolves to whether the time came. */
  async until(time: number): Promise<boolean> {
    let timer: NodeJS.Timeout | undefined;
    // A timer may fire a little early, and steps must not run ahead of the clock.
    for (let left = time - this.shift.now(); left > 0 && !this.shift.isCutOff(); left = time - this.shift.now()) {
      await this.for(
        new Promise((resolve) => {
          timer = setTimeout(resolve, left);
        }),
      );
      clearTimeout(timer);
    }
    return this.shift.now() >= time && time <= this.shift.endsAt;
  }

  close(): void {
    clearInterval(this.timer);
  }
}
