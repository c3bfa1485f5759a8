import type { Training } from '../data-loaders.ts';
import type { Clock, ReadOrder } from './read-order.ts';
import { BatchQueue } from './read-order.ts';

/** A loader that reorders: any sample goes into the next batch, so a slow read holds up only its own reader. */
export class PooledOrder implements ReadOrder {
  private readonly queue: BatchQueue;

  constructor(
    training: Training,
    now: Clock,
    private readonly samplesPerRead: number,
  ) {
    this.queue = new BatchQueue(training, now);
  }

  beginEpoch(): void {}

  allowance(): number {
    return this.queue.hasRoom ? this.samplesPerRead : 0;
  }

  arrived(_: number, samples: number): void {
    this.queue.add(samples);
  }

  take(): number | undefined {
    return this.queue.take();
  }
}
