import { Draws } from '../../namegetter/draws.ts';
import type { Pacing, Plan } from '../plan/plan.ts';
import { positionOf } from './share.ts';

/** When one thread's operations are due, in milliseconds into the run. It reads no clock. */
export class Timetable {
  dueAt: number;
  /** The mean time between two of this thread's operations. */
  private readonly gapMs: number;
  private readonly firstAt: number;
  private readonly draws: Draws | undefined;
  private turn = 0;

  /** Even arrivals interleave over all threads and loaders. Poisson ones add up to a Poisson process by themselves. */
  constructor(
    { rate, arrivals }: Pacing,
    { share, load, naming }: Pick<Plan, 'share' | 'load' | 'naming'>,
    thread: number,
  ) {
    this.gapMs = (1000 * load.threads * share.count) / rate;
    this.draws = arrivals === 'poisson' ? new Draws(`${load.seed}/arrivals/${naming.loaderId}/${thread}`) : undefined;
    this.firstAt = (1000 * positionOf(share, thread)) / rate;
    this.dueAt = this.draws ? this.gapAt(this.draws) : this.firstAt;
  }

  advance(): void {
    this.turn++;
    this.dueAt = this.draws ? this.dueAt + this.gapAt(this.draws) : this.firstAt + this.turn * this.gapMs;
  }

  /** How many more are due before a time: for Poisson arrivals, how many are to be expected. */
  dueBefore(time: number): number {
    return Math.max(0, Math.ceil((time - this.dueAt) / this.gapMs));
  }

  private gapAt(draws: Draws): number {
    return -this.gapMs * Math.log(1 - draws.fraction(this.turn));
  }
}
