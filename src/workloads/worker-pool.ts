type Worker = (isWanted: () => boolean) => Promise<void>;

/** A thread's workers, whose number can change while they run. */
export class WorkerPool {
  private wanted: number;
  private active = 0;
  private readonly running = new Set<Promise<void>>();
  private worker: Worker | undefined;

  constructor(size: number) {
    this.wanted = size;
  }

  /** A worker asks `isWanted` between operations, and must leave when told no. Resolves once all have left. */
  async run(worker: Worker): Promise<void> {
    this.worker = worker;
    this.resize(this.wanted);
    while (this.running.size > 0) await Promise.all(this.running);
    this.worker = undefined;
  }

  resize(size: number): void {
    this.wanted = size;
    while (this.worker && this.active < size) {
      this.active++;
      const done: Promise<void> = this.worker(this.isWanted).then(() => void this.running.delete(done));
      this.running.add(done);
    }
  }

  private readonly isWanted = (): boolean => {
    if (this.active <= this.wanted) return true;
    this.active--;
    return false;
  };
}
