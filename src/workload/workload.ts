import { Draws } from '../../namegetter/draws.ts';
import type { NameGetter } from '../../namegetter/name-getter.ts';
import { Random } from '../../namegetter/random.ts';
import type { Plan } from '../plan/plan.ts';
import { chooseNameGetter, DataSet, plannedReads } from './data-set.ts';
import type { Ledger } from './ledger.ts';
import type { NameTable } from './name-table.ts';
import { NewObjects } from './new-objects.ts';
import { fullName, type ObjectPath, type Operation } from './operation.ts';
import { positionOf } from './share.ts';
import { Writes } from './writes.ts';

/** Decides what comes next. Each thread has one, and they claim positions of the same seeded sequence. */
export class Workload {
  private readonly plan: Plan;
  private readonly ledger: Ledger;
  private readonly names: DataSet;
  private readonly getter: NameGetter;
  private readonly filler: Random;
  private readonly writes: Writes;
  private readonly maxReads: number;
  // Each choice has draws of its own, so that no percentage skews another.
  private readonly mix: Draws;
  private readonly updates: Draws;
  private readonly inParallel: Draws;

  constructor(plan: Plan, listed: NameTable, ledger: Ledger) {
    const { seed } = plan.load;
    const fresh = new NewObjects(plan);
    this.plan = plan;
    this.ledger = ledger;
    this.names = new DataSet(plan, listed, fresh, ledger);
    this.getter = chooseNameGetter(plan, this.names, ledger);
    this.filler = new Random(this.names, `${seed}/filler`);
    this.writes = new Writes(plan, fresh, ledger);
    this.maxReads = plannedReads(plan, listed.count) ?? Number.POSITIVE_INFINITY;
    this.mix = new Draws(`${seed}/mix`);
    this.updates = new Draws(`${seed}/updates`);
    this.inParallel = new Draws(`${seed}/parallel`);
  }

  /** `undefined` once the run has ended. */
  next(): Operation | undefined {
    if (this.ledger.endedBy !== undefined) return undefined;
    return this.writesNext() ? this.writes.newObject() : this.nextRead();
  }

  /** Notes a success, and gives the operation that must follow it, if any. */
  acknowledge(operation: Operation, objectSize: number): Operation | undefined {
    if (operation.kind === 'get')
      return operation.update && objectSize >= 0 ? this.writes.update(operation.name, objectSize) : undefined;
    if ('ordinal' in operation && operation.ordinal !== undefined) this.ledger.acknowledgePut(operation.ordinal);
    return undefined;
  }

  private writesNext(): boolean {
    const { putPercent } = this.plan.load;
    if (putPercent === 0) return false;
    if (putPercent === 100 || this.names.isEmpty) return true;
    return this.mix.chance(positionOf(this.plan.share, this.ledger.claimOperation()), putPercent);
  }

  private nextRead(): Operation | undefined {
    const { reads, load, share } = this.plan;
    const count = reads.batch?.size ?? 1;
    const position = positionOf(share, this.ledger.claimRead()) * count;
    const index = position < this.maxReads ? this.getter.pick(position) : undefined;
    if (index === undefined || position + share.count * count >= this.maxReads) this.ledger.end('epochs');
    if (index === undefined) return undefined;
    const path = this.names.path(index, position);
    if (reads.batch) return { kind: 'get_batch', name: fullName(path), paths: this.batchFrom(path, position, count) };

    const { name, archpath } = path;
    // A file in a shard has no ranges, and writing its bytes under the shard's name would destroy the shard.
    if (archpath !== undefined) return { kind: 'get', name, archpath, update: false };
    const { percent } = reads.parallel;
    if (percent > 0 && this.inParallel.chance(position, percent)) return { kind: 'get_mpdstream', name };
    const update = load.updatePercent > 0 && this.updates.chance(position, load.updatePercent);
    return { kind: 'get', name, archpath, update };
  }

  /** A batch is always filled, so the last one may reach past the last epoch. */
  private batchFrom(first: ObjectPath, start: number, count: number): ObjectPath[] {
    const paths = [first];
    for (let position = start + 1; position < start + count; position++) {
      paths.push(this.names.path(this.getter.pick(position) ?? this.filler.pick(position), position));
    }
    return paths;
  }
}
