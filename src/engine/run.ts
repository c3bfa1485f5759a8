import type { BucketApi } from '../backends/backend.ts';
import { openAccess } from '../backends/open-access.ts';
import { ExitStatus } from '../errors.ts';
import { emptySnapshot, mergeSnapshots, type Snapshot } from '../metrics/snapshot.ts';
import { Stability } from '../metrics/stability.ts';
import { judge } from '../metrics/thresholds.ts';
import { bucketUri } from '../plan/bucket-uri.ts';
import type { Environment, Plan } from '../plan/plan.ts';
import { plannedReads } from '../workload/data-set.ts';
import { awaitStart } from './await-start.ts';
import { chooseStore, type StartEmbeddedStore } from './choose-store.ts';
import { cleanUp, type Traces } from './cleanup.ts';
import type { Controls } from './controls.ts';
import { DataSetWatch, dataSetPlan } from './data-set-load.ts';
import { fitTraining, holdingsToCome } from './fit-training.ts';
import { interrupted, unlessAborted } from './interruption.ts';
import type { LoadListener, LoadOutcome, ReadyLoad } from './load.ts';
import type { Search } from './search.ts';
import type { Narrator, RunResult, Sink } from './sink.ts';
import { SinkSet } from './sink-set.ts';
import { LocalSite, type Site } from './site.ts';
import { Stage } from './stage.ts';
import { type Survey, survey } from './survey.ts';
import { type RunTrial, runTrials } from './trials.ts';
import { verdictOf } from './verdict.ts';
import { cleanUpOnly, dryRun, warnOfCleanup } from './without-load.ts';

export interface RunContext {
  readonly env: Environment;
  readonly sinks: readonly Sink[];
  /** Before the load, aborting gives up. During it, the run drains, reports and cleans up. */
  readonly signal: AbortSignal;
  readonly controls?: Controls;
  readonly startEmbeddedStore: StartEmbeddedStore;
  /** This machine, unless given. It must heed `signal` itself. */
  openSite?(plan: Plan, narrator: Narrator): Promise<Site>;
}

export interface RunOutcome {
  readonly exitStatus: ExitStatus;
  /** Absent after a dry run, and when there was only a clean-up to do. */
  readonly result?: RunResult;
}

/** A run from first contact to clean-up. Rejects with a LoaderError if it cannot start or finish. */
export async function runPlan(requested: Plan, context: RunContext): Promise<RunOutcome> {
  const sinks = new SinkSet(context.sinks, requested);
  const { plan, store } = await chooseStore(requested, context.startEmbeddedStore, sinks);
  let site: Site | undefined;
  try {
    const { env, signal, openSite } = context;
    site = await openSite?.(plan, sinks);
    site ??= new LocalSite(plan, await unlessAborted(openAccess(plan, env), signal), env, sinks);
    if (plan.limits.durationMs === 0) return await cleanUpOnly(plan, site.bucket, sinks, signal);
    return await new Run(plan, site, site.bucket, sinks, signal, context.controls).load();
  } finally {
    sinks.endProgress();
    await site?.close();
    await store?.close();
  }
}

class Run {
  private current: ReadyLoad | undefined;
  private readonly outcomes: LoadOutcome[] = [];
  private dataSet: Snapshot | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly site: Site,
    private readonly bucket: BucketApi,
    private readonly sinks: SinkSet,
    private readonly signal: AbortSignal,
    private readonly controls: Controls | undefined,
  ) {}

  async load(): Promise<RunOutcome> {
    const { bucket, sinks, signal } = this;
    const found = await unlessAborted(survey(this.plan, bucket, sinks), signal);
    const stage = await unlessAborted(Stage.design(this.fitted(found), bucket, sinks), signal);
    warnOfCleanup(this.plan, sinks);
    const remark = found.bucketExists ? '' : ` A real run would create ${bucketUri(this.plan.bucket)}.`;
    if (this.plan.dryRun) return dryRun(this.plan, sinks, remark);
    try {
      const { plan, load, search } = await this.begin(stage, found);
      const { endedBy, failure, fleet, threads, crossRepeats = 0 } = await this.drive(load, this.measuring(load));
      const { warmup } = sinks;
      const measured = sinks.total ?? emptySnapshot(Date.now());
      const total = mergeSnapshots(measured, {
        ...emptySnapshot(measured.startMs),
        counters: { repeatReads: crossRepeats },
      });
      if (warmup && !sinks.total) sinks.say('warning', 'The run ended within its warm-up, so nothing was measured.');
      const thresholds = judge(plan.thresholds, total, fleet?.window ?? total);
      const verdict = verdictOf(warmup ? mergeSnapshots(warmup, total) : total, plan.limits.errors, thresholds);
      const exitStatus = failure ? ExitStatus.couldNotRun : verdict;
      const result: RunResult = {
        plan,
        total,
        endedBy,
        exitStatus,
        fleet,
        warmup,
        dataSet: this.dataSet,
        thresholds,
        threads,
        search,
      };
      const outputFailure = await sinks.finish(result);
      await stage.stopEtl();
      await cleanUp(plan, bucket, this.traces(stage, found), sinks);
      if (failure ?? outputFailure) throw failure ?? outputFailure;
      return { exitStatus, result };
    } finally {
      await stage.stopEtl();
      await this.current?.close();
    }
  }

  private fitted({ names, bytes }: Survey): Plan {
    const { plan, sinks } = this;
    if (plan.program.kind !== 'train') return plan;
    const holdings = plan.load.dataSetObjects > 0 ? holdingsToCome(plan) : { names: names.count, bytes };
    return { ...plan, program: fitTraining(plan.program, holdings, sinks) };
  }

  /** All that comes before the measured load. If any of it fails, what it did to the store is undone. */
  private async begin(
    stage: Stage,
    found: Survey,
  ): Promise<{ plan: Plan; load: ReadyLoad; search: Search | undefined }> {
    let { plan } = stage;
    let search: Search | undefined;
    const writesFirst = plan.load.dataSetObjects > 0;
    let { names } = found;
    let load = await this.ready(writesFirst ? dataSetPlan(plan) : plan, names, !writesFirst);
    try {
      await stage.setUp(found.bucketExists, () => {
        if (this.signal.aborted) throw interrupted();
      });
      if (writesFirst) {
        const watch = new DataSetWatch(plan, this.sinks);
        names = watch.conclude(await this.drive(load, watch));
        this.dataSet = watch.total;
      }
      if (plan.findMax) {
        const runTrial: RunTrial = async (trial, listener) =>
          this.drive(await this.ready(trial, names, false), listener);
        ({ search, plan } = await runTrials(plan, names.count, runTrial, this.sinks));
      }
      if (writesFirst || plan.findMax) load = await this.ready(plan, names, true);
      await awaitStart(this.plan.schedule, this.sinks, this.signal);
      await this.sinks.start({ plan, plannedReads: plannedReads(plan, names.count) });
      return { plan, load, search };
    } catch (error) {
      if (this.outcomes.length > 0 && plan.cleanup.scope !== 'none') {
        const own: Plan = { ...plan, cleanup: { ...plan.cleanup, scope: 'own' } };
        await cleanUp(own, this.bucket, { ...this.traces(stage, found), createdBucket: false }, this.sinks).catch(
          () => {},
        );
      }
      await stage.undo();
      throw error;
    }
  }

  private async ready(...job: Parameters<Site['ready']>): Promise<ReadyLoad> {
    await this.current?.close();
    this.current = await this.site.ready(...job);
    return this.current;
  }

  private measuring(load: ReadyLoad): LoadListener {
    const { sinks, plan } = this;
    const stability = plan.schedule.autoterm && new Stability(plan.schedule.autoterm);
    return {
      tick(tick: Snapshot): void {
        sinks.tick(tick);
        if (sinks.total && stability?.add(tick)) load.interrupt('autoterm');
      },
      requests: (frames) => sinks.requests(frames),
    };
  }

  private async drive(load: ReadyLoad, listener: LoadListener): Promise<LoadOutcome> {
    this.controls?.attach(load, this.sinks);
    const interrupt = (): void => load.interrupt('interrupt');
    if (this.signal.aborted) interrupt();
    this.signal.addEventListener('abort', interrupt);
    try {
      const outcome = await load.run(listener);
      this.outcomes.push(outcome);
      return outcome;
    } finally {
      this.signal.removeEventListener('abort', interrupt);
    }
  }

  private traces({ createdBucket }: Stage, { namesAreNew }: Survey): Traces {
    const { outcomes } = this;
    return {
      createdBucket,
      *written(): Iterable<string> {
        // A PUT that failed may have landed all the same, but under an older object's name it is not surely ours.
        for (const { written } of outcomes)
          for (const { name } of written(namesAreNew ? 'tried' : 'acknowledged')) yield name;
      },
    };
  }
}
