import type { Training } from '../data-loaders.ts';
import type { Clock, ReadOrder } from './read-order.ts';

/**
 * PyTorch's DataLoader. Batches are dealt to the workers in turn, a worker reads its samples one after another, and
 * batches are handed over in order. So one slow read holds back those behind it, ready or not.
 */
export class PyTorchOrder implements ReadOrder {
  private workers: { batch: number; samples: number }[] = [];
  private readonly readyAt = new Map<number, number>();
  private steps = 0;
  private taken = 0;

  constructor(
    private readonly training: Training,
    private readonly now: Clock,
  ) {}

  beginEpoch(steps: number): void {
    this.steps = steps;
    this.taken = 0;
    this.workers = Array.from({ length: this.training.readThreads }, (_, batch) => ({ batch, samples: 0 }));
  }

  allowance(reader: number): number {
    const { batchSize, readThreads, prefetch } = this.training;
    const worker = this.workers[reader];
    const dealt = Math.min(this.steps, this.taken + prefetch * readThreads);
    return worker && worker.batch < dealt ? batchSize - worker.samples : 0;
  }

  arrived(reader: number, samples: number): void {
    const worker = this.workers[reader];
    if (worker === undefined) return;
    worker.samples += samples;
    if (worker.samples < this.training.batchSize) return;
    this.readyAt.set(worker.batch, this.now());
    worker.batch += this.training.readThreads;
    worker.samples = 0;
  }

  take(): number | undefined {
    const at = this.readyAt.get(this.taken);
    if (at !== undefined) this.readyAt.delete(this.taken++);
    return at;
  }
}
