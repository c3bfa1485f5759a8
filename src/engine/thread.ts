import { setTimeout as sleep } from 'node:timers/promises';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type { ObjectApi } from '../backends/backend.ts';
import { createObjectApi } from '../backends/object-api.ts';
import { HttpClient } from '../http/client.ts';
import { type KernelDrop, loadKernelDrop } from '../http/kernel-drop.ts';
import { Recorder } from '../metrics/recorder.ts';
import { type Compress, loadZstd, RequestLog } from '../metrics/request-log.ts';
import { MOST_THREADS } from '../plan/ceilings.ts';
import type { Plan } from '../plan/plan.ts';
import { Ledger } from '../workload/ledger.ts';
import { NameTable } from '../workload/name-table.ts';
import type { Operation } from '../workload/operation.ts';
import { RunPayloads } from '../workload/run-payloads.ts';
import { positionOf } from '../workload/share.ts';
import { Workload } from '../workload/workload.ts';
import { prepareAction } from './actions/prepare.ts';
import type { Result, Tools } from './actions/tools.ts';
import { monotonicMs } from './clock.ts';
import { Crew } from './crew.ts';
import { endpointsOf, routerFor } from './router.ts';
import type { FromThread, StartTime, ThreadJob, ToThread } from './thread-protocol.ts';
import { type Work, workerLoop } from './worker-loop.ts';

/** A load thread: it gets ready, waits for the start, runs its workers, and ends. */
class LoadThread {
  private readonly job: ThreadJob;
  private readonly port: MessagePort;
  private readonly ledger: Ledger;
  private readonly workload: Workload;
  private readonly payloads: RunPayloads | undefined;
  private readonly endpoints: readonly string[];
  private readonly apis: readonly ObjectApi[];
  private readonly compress: Compress | undefined;
  private readonly client: HttpClient;
  private readonly crew: Crew;
  private recorder: Recorder | undefined;

  constructor(job: ThreadJob, port: MessagePort, kernelDrop: KernelDrop | undefined, compress: Compress | undefined) {
    const { plan, access } = job;
    this.job = job;
    this.port = port;
    this.crew = new Crew(job.workers);
    this.ledger = new Ledger(job.ledger);
    this.workload = new Workload(plan, new NameTable(job.names), this.ledger);
    this.payloads = RunPayloads.for(plan, job.names);
    this.compress = compress;
    this.endpoints = endpointsOf(plan.target);
    this.apis = this.endpoints.map((endpoint) =>
      createObjectApi({ ...plan, target: { ...plan.target, endpoint } }, access),
    );
    this.client = new HttpClient({
      timeoutMs: plan.target.timeoutMs,
      concurrency: job.workers * Math.max(1, plan.objects.multipart.parts),
      tls: access.tls,
      proxies: access.proxies,
      kernelDrop,
      onDropped: (bytes) => this.recorder?.count('droppedBytes', bytes),
      onStaleRetry: () => this.recorder?.count('staleRetries'),
    });
    this.client.tracing = plan.stats.trace;
  }

  listen(): void {
    this.port.on('message', (message: ToThread) => this.onMessage(message));
    this.post({ type: 'ready' });
  }

  private onMessage(message: ToThread): void {
    if (message.type === 'start') void this.run(message.at);
    else if (message.type === 'trace') this.client.tracing = message.on;
    else if (message.type === 'workers') this.crew.resize(message.count);
    else if (message.type === 'access') for (const api of this.apis) api.renew(message.access);
    else this.client.dropAll();
  }

  private post(message: FromThread): void {
    this.port.postMessage(message);
  }

  private async run(at: StartTime): Promise<void> {
    const origin = performance.now() - (monotonicMs() - at.monotonicMs);
    while (performance.now() < origin) await sleep(origin - performance.now());
    const recorder = this.recorderFor(origin, at.wallMs);
    this.recorder = recorder;
    const work = this.workFor(recorder, origin);
    const { index, plan } = this.job;

    // Operations move the recorder on as they end. This covers the seconds in which none does.
    let timer = setTimeout(function keepTicking(): void {
      recorder.advance(performance.now());
      timer = setTimeout(keepTicking, recorder.nextTickAt - performance.now() + 1);
    });
    await this.crew.run(async (isWanted, number) => {
      let turns = 0;
      const next = (): Operation | undefined => {
        if (++turns <= 2) recorder.noteStarting(turns === 1 ? 1 : -1);
        return isWanted() ? work.next() : undefined;
      };
      await workerLoop({ ...work, next }, recorder, number * plan.load.threads + index);
      if (turns === 1) recorder.noteStarting(-1);
      recorder.count('workersLeft');
    });
    recorder.finish(performance.now());
    clearTimeout(timer);
    this.client.close();
    this.port.unref();
  }

  private recorderFor(origin: number, startMs: number): Recorder {
    const { endpoints, compress } = this;
    const { plan, index } = this.job;
    const { share, load } = plan;
    const log =
      compress &&
      new RequestLog({
        origin,
        startMs,
        endpoints,
        compress,
        warmupMs: plan.schedule.warmupMs,
        client: plan.naming.loaderId,
        rows: { first: positionOf(share, index), step: share.count * (share.count > 1 ? MOST_THREADS : load.threads) },
        emit: (frames) => this.post({ type: 'requests', frames }),
      });
    return new Recorder({ origin, startMs, endpoints, log, emit: (tick) => this.post({ type: 'tick', tick }) });
  }

  private workFor(recorder: Recorder, origin: number): Work<Operation, Result> {
    const { client, ledger, workload, payloads } = this;
    const { plan, index } = this.job;
    const endsAt = origin + plan.schedule.warmupMs + (plan.limits.durationMs ?? Number.POSITIVE_INFINITY);
    function isCutOff(): boolean {
      if (performance.now() >= endsAt) ledger.cutOff('duration');
      return ledger.isCutOff;
    }
    const tools = this.apis.map((api, endpoint): Tools => ({ plan, endpoint, api, client, recorder, isCutOff }));
    const prepare: Work<Operation, Result>['prepare'] = (operation, endpoint) =>
      operation.kind === 'delete' && workload.isBeingRead(operation)
        ? sleep(1).then(() => (isCutOff() ? undefined : prepare(operation, endpoint)))
        : prepareAction(tools[endpoint] as Tools, payloads, operation);
    return {
      router: routerFor(plan.target, positionOf(plan.share, index)),
      next: () => (isCutOff() ? undefined : workload.next()),
      prepare,
      succeeded: (operation, { bytes, objectSize = bytes }) => workload.acknowledge(operation, objectSize),
      failed: (operation) => workload.noteFailure(operation),
    };
  }
}

function onlyCountsReads({ load, reads }: Plan): boolean {
  return (
    load.getPercent > 0 &&
    load.list.percent === 0 &&
    reads.skipCopy &&
    !reads.verifyHash &&
    !reads.verifyBytes &&
    reads.batch === null
  );
}

const job = workerData as ThreadJob;
const [kernelDrop, compress] = await Promise.all([
  onlyCountsReads(job.plan) ? loadKernelDrop() : undefined,
  job.plan.stats.oplog ? loadZstd() : undefined,
]);
new LoadThread(job, parentPort as MessagePort, kernelDrop, compress).listen();
