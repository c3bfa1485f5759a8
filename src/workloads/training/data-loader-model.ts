import type { Slot } from '../../backends/driver.ts';
import type { Operation } from '../../data/operation.ts';
import type { ThreadContext } from '../thread-context.ts';
import type { Training } from './data-loaders.ts';
import { readersOf } from './data-loaders.ts';
import { PooledOrder } from './read-orders/pooled.ts';
import { PyTorchOrder } from './read-orders/pytorch.ts';
import type { ReadOrder } from './read-orders/read-order.ts';
import { TfOrder } from './read-orders/tf.ts';
import type { TrainingCounter } from './report.ts';
import type { SampleReader, Samples } from './samples.ts';

const ORDERS = { pytorch: PyTorchOrder, tf: TfOrder, pooled: PooledOrder };

interface Reader {
  readonly index: number;
  readonly source: SampleReader;
  /** The samples that its read in flight was allowed. */
  allowed: number;
}

/** One accelerator's data loader: readers that bring samples, by the rules of a ReadOrder. */
export class DataLoaderModel {
  readonly done: Promise<unknown>;
  private readonly order: ReadOrder;
  private readonly parked = new Map<Reader, (operation: Operation | undefined) => void>();
  /** Samples that came with a range beyond those asked for. They go to whichever reader is next. */
  private spare = 0;
  private onBatch: ((at: number) => void) | undefined;
  private closed = false;

  constructor(
    private readonly thread: ThreadContext,
    training: Training,
    private readonly samples: Samples,
  ) {
    this.order = new ORDERS[training.readOrder](training, () => thread.now(), samples.perRead);
    const reading = Array.from({ length: readersOf(training) }, (_, index) =>
      this.read({ index, source: samples.reader(), allowed: 0 }),
    );
    this.done = Promise.all(reading);
  }

  beginEpoch(epoch: number): void {
    this.samples.beginEpoch(epoch);
    this.order.beginEpoch(this.samples.steps);
    this.settle();
  }

  /** Takes the next batch as soon as it is whole, and gives the time at which it was. */
  take(): Promise<number> {
    return new Promise((resolve) => {
      this.onBatch = resolve;
      this.settle();
    });
  }

  close(): void {
    this.closed = true;
    this.settle();
  }

  private read(reader: Reader): Promise<void> {
    return this.thread.runWorker({
      next: () =>
        new Promise((resolve) => {
          this.parked.set(reader, resolve);
          this.settle();
        }),
      ended: (result) => this.receive(reader, result),
    });
  }

  /** A failed read still hands over its samples, so that the run goes on. It cannot pass. */
  private receive(reader: Reader, result: Slot | undefined): void {
    const samples = reader.source.ended(result);
    const kept = Math.min(samples, reader.allowed);
    if (result) this.thread.recorder.count<TrainingCounter>('trainSamplesRead', samples);
    this.spare += samples - kept;
    this.order.arrived(reader.index, kept);
  }

  /** Hands over a batch if a step is waiting for one, and starts every reader that may read. */
  private settle(): void {
    const isOver = this.closed || this.thread.isCutOff();
    for (let spareBefore = -1; spareBefore !== this.spare; ) {
      spareBefore = this.spare;
      this.handOver();
      for (const [reader, resume] of this.parked) {
        const operation = isOver ? undefined : this.nextFor(reader);
        if (operation === undefined && !isOver) continue;
        this.parked.delete(reader);
        resume(operation);
      }
    }
  }

  private handOver(): void {
    const at = this.onBatch && this.order.take();
    if (at === undefined) return;
    this.onBatch?.(at);
    this.onBatch = undefined;
  }

  private nextFor(reader: Reader): Operation | undefined {
    reader.allowed = this.order.allowance(reader.index);
    if (reader.allowed === 0) return undefined;
    if (this.spare === 0) return reader.source.next(reader.allowed);
    const samples = Math.min(this.spare, reader.allowed);
    this.spare -= samples;
    this.order.arrived(reader.index, samples);
    return undefined;
  }
}
