import { Draws } from '../../namegetter/draws.ts';
import type { NameGetter } from '../../namegetter/name-getter.ts';
import type { Plan } from '../plan/plan.ts';
import { chooseNameGetter, DataSet, plannedReads } from './data-set.ts';
import type { Ledger } from './ledger.ts';
import type { NameTable } from './name-table.ts';
import { NewObjects } from './new-objects.ts';
import type { GetOperation, Operation, PutOperation } from './operation.ts';

/** Decides what comes next. Each thread has one, and they claim positions of the same seeded sequence. */
export class Workload {
  private readonly ledger: Ledger;
  private readonly fresh: NewObjects;
  private readonly names: DataSet;
  private readonly getter: NameGetter;
  private readonly mix: Draws;
  private readonly putPercent: number;
  private readonly maxReads: number;
  private readonly maxPuts: number;
  private readonly maxPutBytes: number;

  constructor(plan: Plan, listed: NameTable, ledger: Ledger) {
    this.ledger = ledger;
    this.fresh = new NewObjects(plan);
    this.names = new DataSet(listed, this.fresh, ledger);
    this.getter = chooseNameGetter(plan, this.names, ledger);
    this.mix = new Draws(`${plan.load.seed}/mix`);
    this.putPercent = plan.load.putPercent;
    this.maxReads = plannedReads(plan, listed.count) ?? Number.POSITIVE_INFINITY;
    this.maxPuts = plan.limits.puts ?? Number.POSITIVE_INFINITY;
    this.maxPutBytes = plan.limits.putBytes ?? Number.POSITIVE_INFINITY;
  }

  /** `undefined` once the run has ended. */
  next(): Operation | undefined {
    if (this.ledger.endedBy !== undefined) return undefined;
    return this.writesNext() ? this.ledger.exclusively(() => this.nextPut()) : this.nextGet();
  }

  acknowledge(operation: Operation): void {
    if (operation.kind === 'put') this.ledger.acknowledgePut(operation.ordinal);
  }

  private writesNext(): boolean {
    if (this.putPercent === 0) return false;
    if (this.putPercent === 100 || this.names.isEmpty) return true;
    return this.mix.chance(this.ledger.claimOperation(), this.putPercent);
  }

  private nextGet(): GetOperation | undefined {
    const position = this.ledger.claimRead();
    const index = position < this.maxReads ? this.getter.pick(position) : undefined;
    if (index === undefined || position + 1 === this.maxReads) this.ledger.end('epochs');
    return index === undefined ? undefined : { kind: 'get', name: this.names.name(index) };
  }

  private nextPut(): PutOperation | undefined {
    const { ledger } = this;
    if (ledger.endedBy !== undefined) return undefined;
    const ordinal = ledger.putsClaimed;
    const size = this.fresh.size(ordinal);
    ledger.claimPut(size);
    if (ordinal + 1 >= this.maxPuts) ledger.end('maxputs');
    else if (ledger.putBytesClaimed >= this.maxPutBytes) ledger.end('totalputsize');
    return { kind: 'put', name: this.fresh.name(ordinal), size, ordinal };
  }
}
