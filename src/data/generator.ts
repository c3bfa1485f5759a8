import { CounterRng } from '../../namegetter/counter-rng.ts';
import type { Plan } from '../plan/plan.ts';
import { DataSet } from './data-set.ts';
import { DeleteQueue } from './delete-queue.ts';
import type { Names } from './names/name-table.ts';
import { NewObjects } from './new-objects.ts';
import type { DeleteOperation, Operation } from './operation.ts';
import { positionOf } from './partition.ts';
import type { NoteRead } from './reads.ts';
import { Reads } from './reads.ts';
import type { SharedCounters } from './shared-counters.ts';
import { Writes } from './writes.ts';

/** One kind of operation in the mix. */
export interface MixEntry {
  percent(plan: Plan): number;
  /** `undefined` if the run has reached a limit. */
  next(generator: OperationGenerator): Operation | undefined;
}

export interface GeneratorSettings {
  readonly mix: readonly MixEntry[];
  /** A larger object is written in parts. */
  readonly largestPut: number;
  readonly note: NoteRead;
}

/** Decides which operation comes next. Each thread has one, and they claim positions of the same seeded sequence. */
export class OperationGenerator {
  readonly reads: Reads;
  readonly writes: Writes;
  /** How many names were there before the load. */
  readonly listed: number;
  private readonly names: DataSet;
  private readonly rng: CounterRng;
  private readonly shares: readonly (readonly [MixEntry, number])[];
  /** Only for a load that deletes. */
  private readonly deleteQueue: DeleteQueue | undefined;
  private readonly held = new Map<Operation, readonly number[]>();
  /** Of the operation that is being chosen. A mix of one kind claims none unless it needs one. */
  private position: number | undefined;

  constructor(
    readonly plan: Plan,
    listed: Names,
    private readonly shared: SharedCounters,
    { mix, largestPut, note }: GeneratorSettings,
  ) {
    const fresh = new NewObjects(plan);
    this.names = new DataSet(plan, listed, fresh, shared);
    this.reads = new Reads(plan, this.names, shared, note);
    this.listed = listed.count;
    this.writes = new Writes(plan, fresh, shared, largestPut);
    this.rng = new CounterRng(`${plan.load.seed}/mix`);
    this.shares = mix.map((entry) => [entry, entry.percent(plan)] as const).filter(([, percent]) => percent > 0);
    this.deleteQueue = plan.load.delete.percent > 0 ? new DeleteQueue(plan, listed.count, shared) : undefined;
  }

  /** `undefined` once the run has ended. */
  next(): Operation | undefined {
    if (this.shared.endedBy !== undefined) return undefined;
    this.position = this.shares.length > 1 ? this.claimPosition() : undefined;
    let left = this.position === undefined ? 0 : this.rng.below(this.position, 100);
    for (const [entry, percent] of this.shares) {
      left -= percent;
      if (left < 0) return entry.next(this);
    }
    return undefined;
  }

  /** The next read of the epoch. */
  nextRead(): Operation | undefined {
    if (this.deleteQueue) return this.holding(this.reads.count, (indexes, at) => this.reads.of(indexes, at));
    return this.names.isEmpty ? this.forLackOfObjects() : this.reads.next();
  }

  /** An operation on an object that exists, drawn at random. No delete takes the object until it has ended. */
  onAnyObject(kind: string): Operation | undefined {
    const on = (index: number, at: number): Operation => ({ kind, name: this.names.path(index, at).name });
    if (this.deleteQueue) return this.holding(1, (indexes, at) => on(indexes[0] as number, at));
    const position = this.position ?? this.claimPosition();
    return this.names.isEmpty ? this.forLackOfObjects() : on(this.reads.random.pick(position), position);
  }

  nextDelete(): Operation | DeleteOperation | undefined {
    const indexes = this.deleteQueue?.take(this.plan.load.delete.batchSize) ?? [];
    const names = indexes.map((index) => this.names.path(index, 0).name);
    return names[0] === undefined ? this.forLackOfObjects() : { kind: 'delete', name: names[0], names, indexes };
  }

  /** Notes a success, and gives the operation that must follow it, if any. */
  acknowledge(operation: Operation, objectSize: number): Operation | undefined {
    this.settle(operation, true);
    return operation.update && objectSize >= 0 ? this.writes.update(operation.name, objectSize) : undefined;
  }

  noteFailure(operation: Operation): void {
    this.settle(operation, false);
  }

  /** A delete must not begin while this is true. */
  isBeingRead({ indexes }: DeleteOperation): boolean {
    return this.deleteQueue?.isAnyHeld(indexes) ?? false;
  }

  private settle(operation: Operation, succeeded: boolean): void {
    const { deleteQueue } = this;
    const { ordinal } = operation;
    if (deleteQueue === undefined) {
      if (succeeded && ordinal !== undefined) this.shared.acknowledgePut(ordinal);
    } else if (ordinal === undefined) {
      deleteQueue.release(this.held.get(operation) ?? []);
      this.held.delete(operation);
    } else deleteQueue.settlePut(ordinal, succeeded);
  }

  private claimPosition(): number {
    return positionOf(this.plan.partition, this.shared.claimOperation());
  }

  private holding(count: number, make: (indexes: number[], position: number) => Operation): Operation | undefined {
    const position = this.reads.claimPosition();
    const indexes = this.deleteQueue?.hold(position, count);
    if (indexes === undefined) return this.forLackOfObjects();
    const operation = make(indexes, position);
    this.held.set(operation, indexes);
    return operation;
  }

  private forLackOfObjects(): Operation | undefined {
    if (this.plan.load.putPercent > 0) return this.writes.newObject();
    this.shared.end('exhausted');
    return undefined;
  }
}
