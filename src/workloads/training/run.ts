import type { CheckpointShape } from '../checkpoints/files.ts';
import { writeCheckpoint } from '../checkpoints/run.ts';
import { ownIndexes, type ThreadContext, Waits } from '../thread-context.ts';
import { DataLoaderModel } from './data-loader-model.ts';
import type { Training } from './data-loaders.ts';
import type { TrainingCounter } from './report.ts';
import { Samples, stepsPerEpoch } from './samples.ts';

export async function runTraining(thread: ThreadContext, training: Training): Promise<void> {
  const own = ownIndexes(thread, training.accelerators);
  if (own.length > 0) await new Trainer(thread, training, own).run();
}

/**
 * Steps a thread's accelerators in time with all the others. A step ends one step time after the last accelerator
 * had its batch. That is known as soon as it has, so the barrier's messages travel while the step computes.
 * All times are worked out, not read off timers, so a timer's error never adds up.
 */
class Trainer {
  private readonly dataLoaders: readonly DataLoaderModel[];
  private readonly waits: Waits;
  private lastEndedAt = 0;
  private lateBy = 0;
  private steps = 0;

  constructor(
    private readonly thread: ThreadContext,
    private readonly training: Training,
    private readonly own: readonly number[],
  ) {
    const { reads, listed } = thread.generator;
    this.dataLoaders = own.map(
      (accelerator) => new DataLoaderModel(thread, training, new Samples(training, reads, listed, accelerator)),
    );
    this.waits = new Waits(thread);
  }

  async run(): Promise<void> {
    const { thread, dataLoaders } = this;
    const epochs = thread.plan.limits.epochs ?? Number.POSITIVE_INFINITY;
    let epoch = 0;
    while (epoch < epochs && (await this.runEpoch(epoch))) epoch++;
    if (epoch === epochs) thread.shared.end('epochs');
    this.waits.close();
    for (const dataLoader of dataLoaders) dataLoader.close();
    await Promise.all(dataLoaders.map(({ done }) => done));
  }

  private async runEpoch(epoch: number): Promise<boolean> {
    const { checkpoints } = this.training;
    for (const dataLoader of this.dataLoaders) dataLoader.beginEpoch(epoch);
    for (let step = 0, steps = stepsPerEpoch(this.training, this.thread.generator.listed); step < steps; step++) {
      // An epoch's first step waits for an empty queue to fill, whatever the store.
      if (!(await this.step(step > 0))) return false;
      if (checkpoints && ++this.steps % checkpoints.everySteps === 0 && !(await this.checkpoint(checkpoints)))
        return false;
    }
    return true;
  }

  private async step(measured: boolean): Promise<boolean> {
    const { thread, waits, lateBy, lastEndedAt } = this;
    const { stepMs, batchSize } = this.training;
    const batchesAt = await waits.for(Promise.all(this.dataLoaders.map((dataLoader) => dataLoader.take())));
    const readyAt = batchesAt?.reduce((latest, at) => Math.max(latest, at), lastEndedAt + lateBy);
    const all = readyAt === undefined ? undefined : await waits.barrier({ readyAt, lateBy });
    if (all === undefined) {
      // A store that stalls for good must not end with the utilisation that it had before.
      if (measured) this.add('trainStallMs', Math.max(0, Math.min(thread.now(), thread.endsAt) - lastEndedAt));
      return false;
    }
    const transit = Math.max(0, thread.now() - all.sentAt);
    this.lateBy = Math.max(0, transit - stepMs);
    this.lastEndedAt = all.readyAt + stepMs;
    if (!(await waits.until(this.lastEndedAt))) return false;

    thread.recorder.advance(performance.now());
    this.add('trainSteps', 1);
    this.add('trainSamples', batchSize);
    this.add('trainTransitMs', transit);
    if (measured) {
      const lost = all.readyAt - lastEndedAt;
      this.add('trainComputeMs', stepMs);
      this.add('trainBarrierMs', Math.min(lost, all.lateBy));
      this.add('trainStallMs', Math.max(0, lost - all.lateBy));
    }
    return true;
  }

  private async checkpoint(shape: CheckpointShape): Promise<boolean> {
    const { thread } = this;
    const ranks = this.training.accelerators;
    const round = await writeCheckpoint(thread, this.waits, this.own, { ...shape, model: null, ranks });
    const endedAt = round?.endedAt ?? Math.min(thread.now(), thread.endsAt);
    this.add('trainCheckpointMs', Math.max(0, endedAt - this.lastEndedAt));
    this.lastEndedAt = endedAt;
    return round !== undefined;
  }

  private add(counter: TrainingCounter, forEach: number): void {
    this.thread.recorder.count<TrainingCounter>(counter, forEach * this.own.length);
  }
}
