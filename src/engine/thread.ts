import { setTimeout as sleep } from 'node:timers/promises';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type { ObjectApi } from '../backends/backend.ts';
import { createObjectApi } from '../backends/object-api.ts';
import { HttpClient } from '../http/client.ts';
import { type KernelDrop, loadKernelDrop } from '../http/kernel-drop.ts';
import { Recorder } from '../metrics/recorder.ts';
import type { Plan } from '../plan/plan.ts';
import { Ledger } from '../workload/ledger.ts';
import { NameTable } from '../workload/name-table.ts';
import type { Operation } from '../workload/operation.ts';
import { Payloads } from '../workload/payload.ts';
import { Workload } from '../workload/workload.ts';
import { prepareAction } from './actions/prepare.ts';
import type { Result, Tools } from './actions/tools.ts';
import { monotonicMs } from './clock.ts';
import { Crew } from './crew.ts';
import type { FromThread, StartTime, ThreadJob, ToThread } from './thread-protocol.ts';
import { type Work, workerLoop } from './worker-loop.ts';

/** A load thread: it gets ready, waits for the start, runs its workers, and ends. */
class LoadThread {
  private readonly job: ThreadJob;
  private readonly port: MessagePort;
  private readonly ledger: Ledger;
  private readonly workload: Workload;
  private readonly payloads: Payloads | undefined;
  private readonly api: ObjectApi;
  private readonly client: HttpClient;
  private readonly crew: Crew;
  private recorder: Recorder | undefined;

  constructor(job: ThreadJob, port: MessagePort, kernelDrop: KernelDrop | undefined) {
    const { plan, access } = job;
    this.job = job;
    this.port = port;
    this.crew = new Crew(job.workers);
    this.ledger = new Ledger(job.ledger);
    this.workload = new Workload(plan, new NameTable(job.names), this.ledger);
    this.payloads = plan.load.putPercent + plan.load.updatePercent > 0 ? new Payloads(plan.load.seed) : undefined;
    this.api = createObjectApi(plan, access);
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
    else if (message.type === 'access') this.api.renew(message.access);
    else this.client.dropAll();
  }

  private post(message: FromThread): void {
    this.port.postMessage(message);
  }

  private async run(at: StartTime): Promise<void> {
    const { api, client, ledger, workload, payloads } = this;
    const { plan } = this.job;
    const origin = performance.now() - (monotonicMs() - at.monotonicMs);
    while (performance.now() < origin) await sleep(origin - performance.now());
    const endsAt = origin + (plan.limits.durationMs ?? Number.POSITIVE_INFINITY);
    const recorder = new Recorder(origin, at.wallMs, (tick) => this.post({ type: 'tick', tick }));
    this.recorder = recorder;

    function isCutOff(): boolean {
      if (performance.now() >= endsAt) ledger.cutOff('duration');
      return ledger.isCutOff;
    }
    const tools: Tools = { plan, api, client, recorder, isCutOff };
    const work: Work<Operation, Result> = {
      next: () => (isCutOff() ? undefined : workload.next()),
      prepare: (operation) => prepareAction(tools, payloads, operation),
      succeeded: (operation, { bytes, objectSize = bytes }) => workload.acknowledge(operation, objectSize),
    };

    // Operations move the recorder on as they end. This covers the seconds in which none does.
    let timer = setTimeout(function keepTicking(): void {
      recorder.advance(performance.now());
      timer = setTimeout(keepTicking, recorder.nextTickAt - performance.now() + 1);
    });
    await this.crew.run((isWanted) =>
      workerLoop({ ...work, next: () => (isWanted() ? work.next() : undefined) }, recorder),
    );
    recorder.finish(performance.now());
    clearTimeout(timer);
    client.close();
    this.port.unref();
  }
}

function onlyCountsReads({ load, reads }: Plan): boolean {
  return load.putPercent < 100 && reads.skipCopy && !reads.verifyHash && reads.batch === null;
}

const job = workerData as ThreadJob;
new LoadThread(job, parentPort as MessagePort, onlyCountsReads(job.plan) ? await loadKernelDrop() : undefined).listen();
