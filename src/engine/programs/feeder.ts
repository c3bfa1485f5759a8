import type { Training } from '../../plan/plan.ts';
import type { Operation } from '../../workload/operation.ts';
import type { SampleReader, Samples } from '../../workload/samples.ts';
import type { Shift } from './shift.ts';

/** One accelerator's prefetch queue, and the read threads that keep it filled. */
export class Feeder {
  readonly done: Promise<unknown>;
  private readonly shift: Shift;
  private readonly training: Training;
  private readonly samples: Samples;
  private readonly parked: (() => void)[] = [];
  /** For each whole batch in the queue, when its last sample came. */
  private readonly batchesAt: number[] = [];
  private loose = 0;
  private onBatch: ((at: number) => void) | undefined;
  private closed = false;

  constructor(shift: Shift, training: Training, samples: Samples) {
    this.shift = shift;
    this.training = training;
    this.samples = samples;
    this.done = Promise.all(Array.from({ length: training.readThreads }, () => this.read(samples.reader())));
  }

  beginEpoch(epoch: number): void {
    this.samples.beginEpoch(epoch);
    this.wake();
  }

  /** Takes the next batch as soon as it is whole, and gives the time at which it was. */
  take(): number | Promise<number> {
    const at = this.batchesAt.shift();
    this.wake();
    return (
      at ??
      new Promise((resolve) => {
        this.onBatch = resolve;
      })
    );
  }

  close(): void {
    this.closed = true;
    this.wake();
  }

  private read(reader: SampleReader): Promise<void> {
    const next = (): Operation | undefined | Promise<Operation | undefined> => {
      if (this.closed || this.shift.isCutOff()) return undefined;
      const operation = this.batchesAt.length < this.training.prefetch ? reader.next() : undefined;
      return operation ?? new Promise<void>((resolve) => this.parked.push(resolve)).then(next);
    };
    // A failed read still hands over its samples, so that the run goes on. It cannot pass.
    return this.shift.employ({ next, ended: (result) => this.add(reader.ended(result)) });
  }

  private add(samples: number): void {
    const { batchSize } = this.training;
    for (this.loose += samples; this.loose >= batchSize; this.loose -= batchSize) {
      const { onBatch } = this;
      this.onBatch = undefined;
      if (onBatch) onBatch(this.shift.now());
      else this.batchesAt.push(this.shift.now());
    }
  }

  private wake(): void {
    for (const resume of this.parked.splice(0)) resume();
  }
}
