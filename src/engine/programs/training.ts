import type { CounterName } from '../../metrics/snapshot.ts';
import type { CheckpointShape, Training } from '../../plan/plan.ts';
import { Samples, stepsPerEpoch } from '../../workload/samples.ts';
import { writeCheckpoint } from './checkpoints.ts';
import { Feeder } from './feeder.ts';
import { ownPlaces, type Shift } from './shift.ts';
import { Waits } from './waits.ts';

export async function runTraining(shift: Shift, training: Training): Promise<void> {
  const own = ownPlaces(shift, training.accelerators);
  if (own.length > 0) await new Trainer(shift, training, own).run();
}

/**
 * Steps a thread's accelerators in time with all the others. A step ends one step time after the last accelerator
 * had its batch. That is known as soon as it has, so the barrier's messages travel while the step computes.
 * All times are worked out, not read off timers, so a timer's error never adds up.
 */
class Trainer {
  private readonly shift: Shift;
  private readonly training: Training;
  private readonly own: readonly number[];
  private readonly feeders: readonly Feeder[];
  private readonly waits: Waits;
  private lastEndedAt = 0;
  private lateBy = 0;
  private steps = 0;

  constructor(shift: Shift, training: Training, own: readonly number[]) {
    const { reads, listed } = shift.workload;
    this.shift = shift;
    this.training = training;
    this.own = own;
    this.feeders = own.map(
      (accelerator) => new Feeder(shift, training, new Samples(training, reads, listed, accelerator)),
    );
    this.waits = new Waits(shift);
  }

  async run(): Promise<void> {
    const { shift, feeders } = this;
    const epochs = shift.plan.limits.epochs ?? Number.POSITIVE_INFINITY;
    let epoch = 0;
    while (epoch < epochs && (await this.runEpoch(epoch))) epoch++;
    if (epoch === epochs) shift.ledger.end('epochs');
    this.waits.close();
    for (const feeder of feeders) feeder.close();
    await Promise.all(feeders.map(({ done }) => done));
  }

  private async runEpoch(epoch: number): Promise<boolean> {
    const { checkpoints } = this.training;
    for (const feeder of this.feeders) feeder.beginEpoch(epoch);
    for (let step = 0, steps = stepsPerEpoch(this.training, this.shift.workload.listed); step < steps; step++) {
      // An epoch's first step waits for an empty queue to fill, whatever the store.
      if (!(await this.step(step > 0))) return false;
      if (checkpoints && ++this.steps % checkpoints.everySteps === 0 && !(await this.checkpoint(checkpoints)))
        return false;
    }
    return true;
  }

  private async step(measured: boolean): Promise<boolean> {
    const { shift, waits, lateBy, lastEndedAt } = this;
    const { stepMs, batchSize } = this.training;
    const batchesAt = await waits.for(Promise.all(this.feeders.map((feeder) => feeder.take())));
    const readyAt = batchesAt?.reduce((latest, at) => Math.max(latest, at), lastEndedAt + lateBy);
    const all = readyAt === undefined ? undefined : await waits.meet({ readyAt, lateBy });
    if (all === undefined) {
      // A store that stalls for good must not end with the utilisation that it had before.
      if (measured) this.add('trainStallMs', Math.max(0, Math.min(shift.now(), shift.endsAt) - lastEndedAt));
      return false;
    }
    const transit = Math.max(0, shift.now() - all.sentAt);
    this.lateBy = Math.max(0, transit - stepMs);
    this.lastEndedAt = all.readyAt + stepMs;
    if (!(await waits.until(this.lastEndedAt))) return false;

    shift.recorder.advance(performance.now());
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
    const { shift } = this;
    const ranks = this.training.accelerators;
    const round = await writeCheckpoint(shift, this.waits, this.own, { ...shape, model: null, ranks });
    const endedAt = round?.endedAt ?? Math.min(shift.now(), shift.endsAt);
    this.add('trainCheckpointMs', Math.max(0, endedAt - this.lastEndedAt));
    this.lastEndedAt = endedAt;
    return round !== undefined;
  }

  private add(counter: CounterName, forEach: number): void {
    this.shift.recorder.count(counter, forEach * this.own.length);
  }
}
