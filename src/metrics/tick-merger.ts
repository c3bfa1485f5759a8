import { mergeSnapshots, type Snapshot } from './snapshot.ts';

const RETIRED = Number.POSITIVE_INFINITY;

/** Joins the ticks of several threads or hosts. A second is emitted once every source has reported it or retired. */
export class TickMerger {
  private readonly emit: (tick: Snapshot) => void;
  /** How many ticks each source has reported. */
  private readonly reported: number[];
  private readonly waiting: Snapshot[] = [];
  private emitted = 0;
  /** The sources that the oldest waiting tick lacks. */
  private behind: number;

  constructor(sources: number, emit: (tick: Snapshot) => void) {
    this.emit = emit;
    this.reported = Array.from({ length: sources }, () => 0);
    this.behind = sources;
  }

  /** Each source adds its ticks in order, from the run's first. */
  add(source: number, tick: Snapshot): void {
    const reported = this.reported[source] as number;
    if (reported === RETIRED) return;
    const earlier = this.waiting[reported - this.emitted];
    this.waiting[reported - this.emitted] = earlier ? mergeSnapshots(earlier, tick) : tick;
    this.advance(source, reported + 1);
  }

  retire(source: number): void {
    this.advance(source, RETIRED);
  }

  private advance(source: number, reported: number): void {
    if (this.reported[source] === this.emitted) this.behind--;
    this.reported[source] = reported;
    while (this.behind === 0 && this.waiting.length > 0) {
      this.emitted++;
      this.behind = this.reported.filter((count) => count === this.emitted).length;
      this.emit(this.waiting.shift() as Snapshot);
    }
  }
}
