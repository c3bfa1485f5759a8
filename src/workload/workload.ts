import { Draws } from '../../namegetter/draws.ts';
import type { Plan } from '../plan/plan.ts';
import { DataSet } from './data-set.ts';
import type { Ledger } from './ledger.ts';
import type { Names } from './name-table.ts';
import { NewObjects } from './new-objects.ts';
import type { DeleteOperation, Operation } from './operation.ts';
import { Perishables } from './perishables.ts';
import { type NoteRead, Reads } from './reads.ts';
import { positionOf } from './share.ts';
import { Writes } from './writes.ts';

type Choice = 'put' | 'get' | 'stat' | 'list' | 'delete';

/** Decides what comes next. Each thread has one, and they claim positions of the same seeded sequence. */
export class Workload {
  readonly reads: Reads;
  readonly writes: Writes;
  /** How many names were there before the load. */
  readonly listed: number;
  private readonly plan: Plan;
  private readonly ledger: Ledger;
  private readonly names: DataSet;
  private readonly mix: Draws;
  private readonly shares: readonly (readonly [Choice, number])[];
  /** Only for a load that deletes. */
  private readonly perishables: Perishables | undefined;
  private readonly held = new Map<Operation, readonly number[]>();

  constructor(plan: Plan, listed: Names, ledger: Ledger, note: NoteRead = (): void => {}) {
    const { load } = plan;
    const fresh = new NewObjects(plan);
    this.plan = plan;
    this.ledger = ledger;
    this.names = new DataSet(plan, listed, fresh, ledger);
    this.reads = new Reads(plan, this.names, ledger, note);
    this.listed = listed.count;
    this.writes = new Writes(plan, fresh, ledger);
    this.mix = new Draws(`${load.seed}/mix`);
    const shares: [Choice, number][] = [
      ['put', load.putPercent],
      ['get', load.getPercent],
      ['stat', load.statPercent],
      ['list', load.list.percent],
      ['delete', load.delete.percent],
    ];
    this.shares = shares.filter(([, percent]) => percent > 0);
    this.perishables = load.delete.percent > 0 ? new Perishables(plan, listed.count, ledger) : undefined;
  }

  /** `undefined` once the run has ended. */
  next(): Operation | undefined {
    if (this.ledger.endedBy !== undefined) return undefined;
    const position = this.shares.length > 1 || this.plan.load.statPercent > 0 ? this.claimPosition() : 0;
    const choice = this.choose(position);
    if (choice === 'put') return this.writes.newObject();
    if (choice === 'list') return { kind: 'list', name: this.plan.naming.listPrefix };
    if (this.perishables) return this.amongPerishables(this.perishables, choice, position) ?? this.forLackOfObjects();
    if (this.names.isEmpty) return this.forLackOfObjects();
    return choice === 'get' ? this.reads.next() : this.stat(this.reads.random.pick(position), position);
  }

  /** Notes a success, and gives the operation that must follow it, if any. */
  acknowledge(operation: Operation, objectSize: number): Operation | undefined {
    this.settle(operation, true);
    const updates = operation.kind === 'get' && operation.update && objectSize >= 0;
    return updates ? this.writes.update(operation.name, objectSize) : undefined;
  }

  /** A delete must not begin while this is true. */
  isBeingRead({ indexes }: DeleteOperation): boolean {
    return this.perishables?.isAnyHeld(indexes) ?? false;
  }

  noteFailure(operation: Operation): void {
    this.settle(operation, false);
  }

  private settle(operation: Operation, succeeded: boolean): void {
    const { perishables } = this;
    const ordinal = operation.kind === 'put' || operation.kind === 'put_multipart' ? operation.ordinal : undefined;
    if (perishables === undefined) {
      if (succeeded && ordinal !== undefined) this.ledger.acknowledgePut(ordinal);
    } else if (ordinal === undefined) {
      perishables.release(this.held.get(operation) ?? []);
      this.held.delete(operation);
    } else perishables.settlePut(ordinal, succeeded);
  }

  private claimPosition(): number {
    return positionOf(this.plan.share, this.ledger.claimOperation());
  }

  private choose(position: number): Choice {
    let left = this.shares.length > 1 ? this.mix.below(position, 100) : 0;
    for (const [choice, percent] of this.shares) {
      left -= percent;
      if (left < 0) return choice;
    }
    return 'get';
  }

  private stat(index: number, position: number): Operation {
    return { kind: 'stat', name: this.names.path(index, position).name };
  }

  private amongPerishables(perishables: Perishables, choice: Choice, position: number): Operation | undefined {
    if (choice === 'delete') {
      const taken = perishables.take(this.plan.load.delete.batchSize);
      const names = taken.map((index) => this.names.path(index, position).name);
      return names.length > 0 ? { kind: 'delete', name: names[0] as string, names, indexes: taken } : undefined;
    }
    const gets = choice === 'get';
    const at = this.reads.claimPosition();
    const indexes = perishables.hold(at, gets ? this.reads.count : 1);
    if (indexes === undefined) return undefined;
    const operation = gets ? this.reads.of(indexes, at) : this.stat(indexes[0] as number, at);
    this.held.set(operation, indexes);
    return operation;
  }

  private forLackOfObjects(): Operation | undefined {
    if (this.plan.load.putPercent > 0) return this.writes.newObject();
    this.ledger.end('exhausted');
    return undefined;
  }
}
