import { once } from 'node:events';
import type { Access } from '../../backends/access.ts';
import type { BucketApi } from '../../backends/backend.ts';
import { openAccess, withoutFiles } from '../../backends/open-access.ts';
import { openProxies } from '../../backends/open-proxies.ts';
import type { Arrival } from '../../engine/barrier.ts';
import type { Adjustment, LoadListener } from '../../engine/load.ts';
import { SinkSet } from '../../engine/sink-set.ts';
import { LocalSite } from '../../engine/site.ts';
import type { StartTime } from '../../engine/thread-protocol.ts';
import type { ThreadedLoad } from '../../engine/threads.ts';
import { ExitStatus, LoaderError } from '../../errors.ts';
import { originOf } from '../../http/origin.ts';
import { emptySnapshot, type Snapshot } from '../../metrics/snapshot.ts';
import { bucketUri } from '../../plan/bucket-uri.ts';
import type { Plan } from '../../plan/plan.ts';
import { openStatsd } from '../../sinks/open.ts';
import { sourceOf } from '../../sinks/source.ts';
import { namesOf } from '../../workload/counted-names.ts';
import { ACCESS_VARIABLE, type Deed, type MemberContext } from '../fleet.ts';
import { Inbox } from '../link/inbox.ts';
import type { Link } from '../link/link.ts';
import { checkedWorkers, confine } from './member-plan.ts';
import { type NameItem, receiveNames } from './name-transfer.ts';
import type { OpenParams, ReadyParams, RunItem } from './protocol.ts';
import { packTick } from './wire-tick.ts';

const ABANDON_MS = 2000;

/** One loader's part in one load. */
export class Job {
  readonly bucket: BucketApi;
  load: ThreadedLoad | undefined;
  private sinks: SinkSet | undefined;
  private readying: Promise<void> | undefined;
  private state: 'idle' | 'ready' | 'running' = 'idle';
  private cleanupAllowed: Promise<void> | undefined;

  static async open({ plan: sent, access }: OpenParams, link: Link, context: MemberContext): Promise<Job> {
    const plan = confine(sent);
    if (plan.limits.durationMs !== 0) await context.authorize(deedOf('load', plan));
    const handedOver: Access | undefined = access ?? JSON.parse(context.env[ACCESS_VARIABLE] ?? 'null') ?? undefined;
    const own = handedOver ? forThisHost(handedOver, plan, context) : await openAccess(plan, context.env);
    const site = await LocalSite.open(plan, own, context.env, { say: (_, text) => warn(link, context, text) });
    const job = new Job(plan, site, link, context);
    if (access) job.renew(access);
    try {
      // Better to hear no before the load than after it.
      if (plan.cleanup.scope !== 'none') await job.forCleanup();
      return job;
    } catch (error) {
      await job.close();
      throw error;
    }
  }

  private constructor(
    private plan: Plan,
    private readonly site: LocalSite,
    private readonly link: Link,
    private readonly context: MemberContext,
  ) {
    this.bucket = site.bucket;
  }

  async forCleanup(): Promise<BucketApi> {
    this.cleanupAllowed ??= this.context.authorize(deedOf('cleanup', this.plan));
    await this.cleanupAllowed;
    return this.bucket;
  }

  async ready({ plan: sent, threadPerCore, sendsStatsd }: ReadyParams): Promise<number> {
    const plan = confine(sent, threadPerCore ? this.context.cores : undefined);
    const isAllowed = JSON.stringify(deedOf('load', plan)) === JSON.stringify(deedOf('load', this.plan));
    if (this.state === 'running' || !isAllowed || this.plan.limits.durationMs === 0) {
      throw new LoaderError('this is not the load that was opened');
    }
    this.plan = plan;
    this.state = 'ready';
    this.readying = this.prepare(plan, sendsStatsd);
    await this.readying;
    return plan.load.threads;
  }

  run(at: StartTime): AsyncIterable<RunItem> {
    const { load, sinks } = this;
    if (load === undefined || sinks === undefined || this.state !== 'ready')
      throw new LoaderError('no load is ready to run');
    this.state = 'running';
    // The load never waits for the link: while that is down, ticks gather here.
    const items = new Inbox<RunItem>();
    const listener: LoadListener = {
      tick(tick: Snapshot): void {
        sinks.tick(tick);
        items.put({ tick: packTick(tick), tried: load.begun });
      },
      // If the link has ended, so is the load about to.
      meet: (arrival) => this.link.call<Arrival>('meet', arrival).catch(() => new Promise<never>(() => {})),
      requests: (frames) => void items.put({ requests: Buffer.from(frames).toString('base64') }),
    };
    const running = load.run(listener, at);
    void running.then(async ({ endedBy, failure, threads, cards }) => {
      await this.finishSinks();
      this.state = 'idle';
      items.put({ endedBy, failure: failure?.message, threads, cards, tried: load.begun });
      items.end();
    });
    return items;
  }

  adjust(changes: Adjustment): void {
    if (changes.workers !== undefined) checkedWorkers(changes.workers);
    this.load?.adjust(changes);
    this.sinks?.adjust(changes);
  }

  renew(access: Access): void {
    this.site.renew(forThisHost(access, this.plan, this.context));
  }

  async close(): Promise<void> {
    await this.readying?.catch(() => {});
    await Promise.race([this.load?.abandon(), once(AbortSignal.timeout(ABANDON_MS), 'abort')]);
    await this.load?.close();
    await this.finishSinks();
    await this.site.close();
  }

  private async prepare(plan: Plan, sendsStatsd: boolean): Promise<void> {
    await this.load?.close();
    await this.finishSinks();
    const names = namesOf(plan, (await receiveNames(this.link.stream<NameItem>('names'))).packed);
    const source = sourceOf(plan, this.context.hostname);
    const sinks = sendsStatsd
      ? [await openStatsd(plan.stats, 'aisloader', source, (text) => warn(this.link, this.context, text))]
      : [];
    this.load = await this.site.ready(plan, names);
    this.sinks = new SinkSet(sinks, plan);
    await this.sinks.start({ plan, plannedReads: null });
  }

  /** This sends the last interval, and puts the gauges back to 0. */
  private async finishSinks(): Promise<void> {
    const { sinks, plan } = this;
    this.sinks = undefined;
    const total = sinks?.total ?? emptySnapshot(Date.now());
    await sinks?.finish({ plan, total, endedBy: 'interrupt', exitStatus: ExitStatus.done });
  }
}

/** The composer's proxies are for its own network, and its files are on its own disk. */
function forThisHost(access: Access, { target }: Plan, { env }: MemberContext): Access {
  return { ...withoutFiles(access), proxies: openProxies(originOf(target.endpoint), env) };
}

function warn(link: Link, context: MemberContext, text: string): void {
  context.log(text);
  link.call('warn', text).catch(() => {});
}

function deedOf(action: Deed['action'], { target, bucket, naming }: Plan): Deed {
  return { action, endpoint: target.endpoint, bucket: bucketUri(bucket), prefix: naming.listPrefix };
}
