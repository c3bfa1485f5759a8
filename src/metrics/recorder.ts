import { Histogram } from './histogram.ts';
import type { CounterName, Failures, OperationKind, OperationStats, Snapshot } from './snapshot.ts';
import { type LegMarks, mergeTraces, type TraceSums, traceOf } from './trace.ts';

export const TICK_MS = 1000;
const NS_PER_MS = 1e6;

/** What a successful operation did. */
export interface Outcome {
  readonly bytes: number;
  readonly firstByteAt: number;
  /** One, unless given. */
  readonly objects?: number;
  /** Only while tracing is on. */
  readonly legs?: readonly LegMarks[] | undefined;
}

/** One kind of operation within the current tick. */
class Tally {
  count = 0;
  objects = 0;
  bytes = 0;
  trace: TraceSums | undefined;
  inFlight = 0;
  /** End times less start times. `take` adds its own time for those still in flight. */
  busyMs = 0;
  errors: Record<string, Failures> = {};
  readonly latency = new Histogram();
  readonly firstByte = new Histogram();

  take(at: number): OperationStats {
    const { count, objects, bytes, errors, trace } = this;
    const busyNs = Math.max(0, Math.round((this.busyMs + this.inFlight * at) * NS_PER_MS));
    this.count = this.objects = this.bytes = 0;
    this.trace = undefined;
    this.errors = {};
    this.busyMs = -this.inFlight * at;
    const times = { latency: this.latency.take(), firstByte: this.firstByte.take() };
    return { count, objects, bytes, errors, busyNs, ...times, ...(trace && { trace }) };
  }
}

/**
 * Turns one thread's operations into a Snapshot for each second of the run. An operation belongs to the second
 * in which it ended. It reads no clock: every time is in milliseconds, on the clock that `origin` is on.
 */
export class Recorder {
  private readonly origin: number;
  private readonly startMs: number;
  private readonly emit: (tick: Snapshot) => void;
  private readonly tallies = new Map<OperationKind, Tally>();
  private counters: Partial<Record<CounterName, number>> = {};
  private tickStart = 0;

  /** `origin` and `startMs` are the run's start, the second by the wall clock. */
  constructor(origin: number, startMs: number, emit: (tick: Snapshot) => void) {
    this.origin = origin;
    this.startMs = startMs;
    this.emit = emit;
  }

  get nextTickAt(): number {
    return this.origin + this.tickStart + TICK_MS;
  }

  begin(kind: OperationKind, at: number): void {
    this.advance(at);
    const tally = this.tallyOf(kind);
    tally.inFlight++;
    tally.busyMs -= at - this.origin;
  }

  succeed(kind: OperationKind, startedAt: number, endedAt: number, outcome: Outcome): void {
    const tally = this.end(kind, endedAt);
    tally.count++;
    tally.objects += outcome.objects ?? 1;
    tally.bytes += outcome.bytes;
    tally.latency.record((endedAt - startedAt) * NS_PER_MS);
    tally.firstByte.record((outcome.firstByteAt - startedAt) * NS_PER_MS);
    if (outcome.legs === undefined) return;
    const trace = traceOf(outcome.legs, endedAt);
    tally.trace = tally.trace ? mergeTraces(tally.trace, trace) : trace;
  }

  fail(kind: OperationKind, endedAt: number, errorKind: string, describe: () => string): void {
    const { errors } = this.end(kind, endedAt);
    const earlier = errors[errorKind];
    errors[errorKind] = { count: (earlier?.count ?? 0) + 1, example: earlier?.example ?? describe() };
  }

  count(name: CounterName, amount = 1): void {
    this.counters[name] = (this.counters[name] ?? 0) + amount;
  }

  /** Emits each tick that has ended by now. */
  advance(now: number): void {
    while (now >= this.nextTickAt) this.cut(this.tickStart + TICK_MS);
  }

  finish(now: number): void {
    this.advance(now);
    this.cut(Math.max(this.tickStart, now - this.origin));
  }

  private end(kind: OperationKind, at: number): Tally {
    this.advance(at);
    const tally = this.tallyOf(kind);
    tally.inFlight--;
    tally.busyMs += at - this.origin;
    return tally;
  }

  private tallyOf(kind: OperationKind): Tally {
    let tally = this.tallies.get(kind);
    if (tally === undefined) {
      tally = new Tally();
      this.tallies.set(kind, tally);
    }
    return tally;
  }

  private cut(at: number): void {
    const operations: Partial<Record<OperationKind, OperationStats>> = {};
    for (const [kind, tally] of this.tallies) operations[kind] = tally.take(at);
    const { counters, startMs, tickStart } = this;
    this.counters = {};
    this.tickStart = at;
    this.emit({ startMs: startMs + tickStart, endMs: startMs + at, operations, counters });
  }
}
