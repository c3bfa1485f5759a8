import { END_CHECK_MS, type ThreadContext } from '../thread-context.ts';
import type { ArrivalSchedule } from './arrival-schedule.ts';

/** Timers fire up to this late. A worker that was waiting for one does not charge that to the store. */
const TIMER_SLACK_MS = 2;
const LATE_MS = 1;

/** Lets a thread's workers go at the times of a timetable. The backlog is only the distance from it. */
export class Pacer {
  private readonly thread: ThreadContext;
  private readonly schedule: ArrivalSchedule;
  private readonly idle: ((overdue: number | undefined) => void)[] = [];
  private timer: NodeJS.Timeout | undefined;
  private overAt = Number.POSITIVE_INFINITY;

  constructor(thread: ThreadContext, schedule: ArrivalSchedule) {
    this.thread = thread;
    this.schedule = schedule;
  }

  /** For how long the operation that the worker may now begin has been due. `undefined` once the run has ended. */
  turn(): number | undefined | Promise<number | undefined> {
    const now = this.thread.now();
    if (this.idle.length === 0 && this.schedule.dueAt <= now) return this.isOver() ? undefined : this.take(now);
    return new Promise((resolve) => {
      this.idle.push(resolve);
      this.release(now);
    });
  }

  /** Counts what was due, and never began. */
  finish(): void {
    const { thread, schedule } = this;
    if (!thread.shared.isCutOff) return;
    const missed = schedule.dueBefore(Math.min(thread.now(), thread.endsAt, this.overAt) - TIMER_SLACK_MS);
    if (missed > 0) thread.recorder.count<'missedOperations'>('missedOperations', missed);
  }

  private isOver(): boolean {
    const { thread } = this;
    if (!thread.isCutOff() && thread.shared.endedBy === undefined) return false;
    this.overAt = Math.min(this.overAt, thread.now());
    return true;
  }

  private take(now: number): number {
    const overdue = Math.max(0, now - this.schedule.dueAt);
    if (overdue > LATE_MS) this.thread.recorder.count<'lateOperations'>('lateOperations');
    this.schedule.advance();
    return overdue;
  }

  /** The worker that came last goes first, so that a light load keeps to few connections. */
  private release(now: number): void {
    const { idle, schedule } = this;
    if (this.isOver()) for (const go of idle.splice(0)) go(undefined);
    while (idle.length > 0 && schedule.dueAt <= now) idle.pop()?.(this.take(now - TIMER_SLACK_MS));
    if (idle.length === 0 || this.timer !== undefined) return;
    const wake = (): void => {
      this.timer = undefined;
      this.release(this.thread.now());
    };
    this.timer = setTimeout(wake, Math.min(Math.min(schedule.dueAt, this.thread.endsAt) - now, END_CHECK_MS));
  }
}
