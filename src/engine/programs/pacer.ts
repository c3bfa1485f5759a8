import type { Timetable } from '../../workload/timetable.ts';
import { LOOK_MS, type Shift } from './shift.ts';

/** Timers fire up to this late. A worker that was waiting for one does not charge that to the store. */
const TIMER_SLACK_MS = 2;
const LATE_MS = 1;

/** Lets a thread's workers go at the times of a timetable. The backlog is only the distance from it. */
export class Pacer {
  private readonly shift: Shift;
  private readonly timetable: Timetable;
  private readonly idle: ((overdue: number | undefined) => void)[] = [];
  private timer: NodeJS.Timeout | undefined;
  private overAt = Number.POSITIVE_INFINITY;

  constructor(shift: Shift, timetable: Timetable) {
    this.shift = shift;
    this.timetable = timetable;
  }

  /** For how long the operation that the worker may now begin has been due. `undefined` once the run has ended. */
  turn(): number | undefined | Promise<number | undefined> {
    const now = this.shift.now();
    if (this.idle.length === 0 && this.timetable.dueAt <= now) return this.isOver() ? undefined : this.take(now);
    return new Promise((resolve) => {
      this.idle.push(resolve);
      this.release(now);
    });
  }

  /** Counts what was due, and never began. */
  finish(): void {
    const { shift, timetable } = this;
    if (!shift.ledger.isCutOff) return;
    const missed = timetable.dueBefore(Math.min(shift.now(), shift.endsAt, this.overAt) - TIMER_SLACK_MS);
    if (missed > 0) shift.recorder.count('missedOperations', missed);
  }

  private isOver(): boolean {
    const { shift } = this;
    if (!shift.isCutOff() && shift.ledger.endedBy === undefined) return false;
    this.overAt = Math.min(this.overAt, shift.now());
    return true;
  }

  private take(now: number): number {
    const overdue = Math.max(0, now - this.timetable.dueAt);
    if (overdue > LATE_MS) this.shift.recorder.count('lateOperations');
    this.timetable.advance();
    return overdue;
  }

  /** The worker that came last goes first, so that a light load keeps to few connections. */
  private release(now: number): void {
    const { idle, timetable } = this;
    if (this.isOver()) for (const go of idle.splice(0)) go(undefined);
    while (idle.length > 0 && timetable.dueAt <= now) idle.pop()?.(this.take(now - TIMER_SLACK_MS));
    if (idle.length === 0 || this.timer !== undefined) return;
    const wake = (): void => {
      this.timer = undefined;
      this.release(this.shift.now());
    };
    this.timer = setTimeout(wake, Math.min(Math.min(timetable.dueAt, this.shift.endsAt) - now, LOOK_MS));
  }
}
