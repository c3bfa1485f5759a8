import type { BucketApi } from '../backends/backend.ts';
import { openAccess } from '../backends/open-access.ts';
import { ExitStatus, LoaderError } from '../errors.ts';
import { emptySnapshot } from '../metrics/snapshot.ts';
import { bucketUri } from '../plan/bucket-uri.ts';
import type { Environment, Plan } from '../plan/plan.ts';
import { plannedReads } from '../workload/data-set.ts';
import { chooseStore, type StartEmbeddedStore } from './choose-store.ts';
import { cleanUp, cleanupWarning } from './cleanup.ts';
import type { Controls } from './controls.ts';
import type { LoadOutcome, ReadyLoad } from './load.ts';
import type { Narrator, RunResult, Sink } from './sink.ts';
import { SinkSet } from './sink-set.ts';
import { LocalSite, type Site } from './site.ts';
import { Stage } from './stage.ts';
import { survey } from './survey.ts';
import { verdictOf } from './verdict.ts';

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
    const run = new Run(plan, site, site.bucket, sinks, signal, context.controls);
    return await (plan.limits.durationMs === 0 ? run.cleanUpOnly() : run.load());
  } finally {
    sinks.endProgress();
    await site?.close();
    await store?.close();
  }
}

class Run {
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
    const { bucketExists, names, namesAreNew } = await unlessAborted(survey(this.plan, bucket, sinks), signal);
    const stage = await unlessAborted(Stage.design(this.plan, bucket, sinks), signal);
    const { plan } = stage;
    this.warnOfCleanup();
    if (plan.dryRun) return this.dryRun(bucketExists ? '' : ` A real run would create ${bucketUri(plan.bucket)}.`);

    const load = await this.site.ready(plan, names);
    try {
      await this.begin(stage, bucketExists, names.count);
      const { endedBy, failure, fleet, written } = await this.drive(load);

      const total = sinks.total ?? emptySnapshot(Date.now());
      const exitStatus = failure ? ExitStatus.couldNotRun : verdictOf(total, plan.limits.errors);
      const result: RunResult = { plan, total, endedBy, exitStatus, fleet };
      const outputFailure = await sinks.finish(result);
      await stage.stopEtl();
      // A PUT that failed may have landed all the same, but under an older object's name it is not surely ours.
      const ours = (): Iterable<string> => written(namesAreNew ? 'tried' : 'acknowledged');
      await cleanUp(plan, bucket, { createdBucket: stage.createdBucket, written: ours }, sinks);
      if (failure ?? outputFailure) throw failure ?? outputFailure;
      return { exitStatus, result };
    } finally {
      await stage.stopEtl();
      await load.close();
    }
  }

  async cleanUpOnly(): Promise<RunOutcome> {
    const { plan, bucket, sinks, signal } = this;
    if (plan.cleanup.scope !== 'all') {
      sinks.say(
        'notice',
        'Nothing to do: -duration=0 with no other limit only cleans up, and that takes -cleanup=all.',
      );
    } else if (await unlessAborted(bucket.exists(), signal)) {
      this.warnOfCleanup();
      if (plan.dryRun) return this.dryRun('');
      await unlessAborted(cleanUp(plan, bucket, { createdBucket: false, written: () => [] }, sinks), signal);
    } else {
      sinks.say('notice', `Nothing to clean up: ${bucketUri(plan.bucket)} does not exist.`);
    }
    return { exitStatus: ExitStatus.done };
  }

  private async begin(stage: Stage, bucketExists: boolean, nameCount: number): Promise<void> {
    const { plan } = stage;
    try {
      await stage.setUp(bucketExists, () => {
        if (this.signal.aborted) throw interrupted();
      });
      await this.sinks.start({ plan, plannedReads: plannedReads(plan, nameCount) });
    } catch (error) {
      await stage.undo();
      throw error;
    }
  }

  private async drive(load: ReadyLoad): Promise<LoadOutcome> {
    this.controls?.attach(load, this.sinks);
    const interrupt = (): void => load.interrupt();
    if (this.signal.aborted) interrupt();
    this.signal.addEventListener('abort', interrupt);
    try {
      return await load.run((tick) => this.sinks.tick(tick));
    } finally {
      this.signal.removeEventListener('abort', interrupt);
    }
  }

  private warnOfCleanup(): void {
    const warning = cleanupWarning(this.plan);
    if (warning) this.sinks.say('warning', warning);
  }

  private dryRun(remark: string): RunOutcome {
    for (const [part, settings] of Object.entries(this.plan)) {
      this.sinks.say('notice', `${part.padEnd(8)} ${JSON.stringify(settings)}`);
    }
    this.sinks.say('notice', `Dry run: nothing was changed.${remark}`);
    return { exitStatus: ExitStatus.done };
  }
}

function interrupted(): LoaderError {
  return new LoaderError('interrupted before any load was made');
}

function unlessAborted<Value>(work: Promise<Value>, signal: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(interrupted());
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
