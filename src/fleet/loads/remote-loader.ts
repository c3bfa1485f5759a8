import type { LoaderResult, Sink } from '../../engine/sink.ts';
import { SinkSet } from '../../engine/sink-set.ts';
import type { StartTime } from '../../engine/thread-protocol.ts';
import { ExitStatus, LoaderError, messageOf } from '../../errors.ts';
import { emptySnapshot, type Snapshot } from '../../metrics/snapshot.ts';
import type { Plan } from '../../plan/plan.ts';
import type { EndReason } from '../../workload/ledger.ts';
import { writtenNames } from '../../workload/written.ts';
import type { Member } from '../fleet.ts';
import { type ClockOffset, measureClock } from './clock-offset.ts';
import type { ReadyParams, RunItem } from './protocol.ts';

/** One loader's load, from the composer's side. */
export class RemoteLoader {
  readonly member: Member;
  readonly plan: Plan;
  readonly clock: ClockOffset;
  readonly sinks: SinkSet;
  endedBy: EndReason = 'failure';
  /** Why it did not finish. */
  loss: string | undefined;
  private tried = 0;
  private acknowledged: Uint8Array = new Uint8Array();

  static async ready(member: Member, params: ReadyParams, sinks: readonly Sink[]): Promise<RemoteLoader> {
    const threads = await member.link.call<number>('ready', params);
    const plan = { ...params.plan, load: { ...params.plan.load, threads } };
    return new RemoteLoader(member, plan, await measureClock(member.link), new SinkSet(sinks, plan));
  }

  private constructor(member: Member, plan: Plan, clock: ClockOffset, sinks: SinkSet) {
    this.member = member;
    this.plan = plan;
    this.clock = clock;
    this.sinks = sinks;
  }

  get name(): string {
    return loaderName(this.member, this.plan);
  }

  /** Never rejects: a failure is kept in `loss`. The ticks carry the composer's time, whatever the loader's clock says. */
  async run({ monotonicMs, wallMs }: StartTime, onTick: (tick: Snapshot) => void): Promise<void> {
    const at: StartTime = { monotonicMs: monotonicMs + this.clock.monotonicMs, wallMs };
    try {
      for await (const item of this.member.link.stream<RunItem>('run', at)) {
        this.tried = item.tried;
        if ('tick' in item) {
          this.sinks.tick(item.tick);
          onTick(item.tick);
        } else {
          this.endedBy = item.endedBy;
          this.loss = item.failure;
        }
      }
      if (this.plan.cleanup.scope === 'own') await this.fetchAcknowledged();
    } catch (error) {
      this.loss = messageOf(error);
      this.member.link.close(new LoaderError(this.loss));
    }
  }

  written(which: 'acknowledged' | 'tried'): Iterable<string> {
    return writtenNames(this.plan, { tried: this.tried, acknowledged: this.acknowledged }, which);
  }

  /** Also closes its own result file, and gives that file's failure. */
  async finish(startMs: number): Promise<{ result: LoaderResult; failure: LoaderError | undefined }> {
    const { plan, endedBy, loss } = this;
    const total = this.sinks.total ?? emptySnapshot(startMs);
    const failure = await this.sinks.finish({ plan, total, endedBy, exitStatus: ExitStatus.done });
    const { workers, threads } = plan.load;
    const about = { host: this.member.host, id: plan.naming.loaderId, workers, threads };
    return { result: { ...about, total, clockOffsetMs: this.clock.wallMs, loss: loss ?? null }, failure };
  }

  private async fetchAcknowledged(): Promise<void> {
    const chunks: Buffer[] = [];
    for await (const chunk of this.member.link.stream<string>('acknowledged'))
      chunks.push(Buffer.from(chunk, 'base64'));
    this.acknowledged = Buffer.concat(chunks);
  }
}

export function loaderName({ host }: Member, { naming }: Plan): string {
  return `loader ${naming.loaderId} on ${host}`;
}
