import type { Training } from '../../../plan/plan.ts';
import type { Clock } from './read-order.ts';

/** Gathers samples into batches, of which `-prefetch` fill it. */
export class BatchQueue {
  private readonly readyAt: number[] = [];
  private loose = 0;

  constructor(
    private readonly training: Training,
    private readonly now: Clock,
  ) {}

  get hasRoom(): boolean {
    return this.readyAt.length < this.training.prefetch;
  }

  add(samples: number): void {
    const { batchSize } = this.training;
    for (this.loose += samples; this.loose >= batchSize; this.loose -= batchSize) this.readyAt.push(this.now());
  }

  take(): number | undefined {
    return this.readyAt.shift();
  }
}
