import { setTimeout as sleep } from 'node:timers/promises';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type { ObjectApi } from '../backends/backend.ts';
import { createObjectApi } from '../backends/object-api.ts';
import { hashOf, identityOf } from '../backends/seen-names.ts';
import { HttpClient } from '../http/client.ts';
import { type KernelDrop, loadKernelDrop } from '../http/kernel-drop.ts';
import { Recorder } from '../metrics/recorder.ts';
import { type Compress, loadZstd, RequestLog } from '../metrics/request-log.ts';
import type { Snapshot } from '../metrics/snapshot.ts';
import { MOST_THREADS } from '../plan/ceilings.ts';
import type { Plan } from '../plan/plan.ts';
import { concurrencyOf } from '../plan/traits.ts';
import { namesOf } from '../workload/counted-names.ts';
import { Ledger } from '../workload/ledger.ts';
import { RunPayloads } from '../workload/run-payloads.ts';
import { positionOf } from '../workload/share.ts';
import { Workload } from '../workload/workload.ts';
import type { IdKind } from '../workload/written.ts';
import type { Arrival } from './barrier.ts';
import { monotonicMs } from './clock.ts';
import { Crew } from './crew.ts';
import { type Equipment, openShift } from './open-shift.ts';
import { runCheckpoints } from './programs/checkpoints.ts';
import { runMix } from './programs/mix.ts';
import type { Shift } from './programs/shift.ts';
import { runTraining } from './programs/training.ts';
import { endpointsOf } from './router.ts';
import { ThreadMeter } from './thread-meter.ts';
import type { FromThread, StartTime, ThreadJob, ToThread } from './thread-protocol.ts';

/** A load thread: it gets ready, waits for the start, runs its workers, and ends. */
class LoadThread {
  private readonly job: ThreadJob;
  private readonly port: MessagePort;
  private readonly equipment: Equipment;
  private readonly compress: Compress | undefined;
  private readonly crew: Crew;
  private readonly ids: Record<IdKind, bigint[]> = { versions: [], uploads: [] };
  private readonly earlyWarnings: string[] = [];
  private recorder: Recorder | undefined;
  private onRelease: ((all: Arrival) => void) | undefined;

  constructor(job: ThreadJob, port: MessagePort, kernelDrop: KernelDrop | undefined, compress: Compress | undefined) {
    const { plan, access } = job;
    this.job = job;
    this.port = port;
    this.compress = compress;
    this.crew = new Crew(job.workers);
    const ledger = new Ledger(job.ledger);
    const client = new HttpClient({
      timeoutMs: plan.target.timeoutMs,
      concurrency: (concurrencyOf(plan) / plan.load.threads) * Math.max(1, plan.objects.multipart.parts),
      tls: access.tls,
      proxies: access.proxies,
      kernelDrop,
      onDropped: (bytes) => this.recorder?.count('droppedBytes', bytes),
      onStaleRetry: () => this.recorder?.count('staleRetries'),
      onHttpsRedirect: () => this.recorder?.count('httpsRedirects'),
      onDeadAddress: (text) => this.warn(text),
      turn: positionOf(plan.share, job.index),
    });
    client.tracing = plan.stats.trace;
    const apiAt = (endpoint: string): ObjectApi =>
      createObjectApi({ ...plan, target: { ...plan.target, endpoint } }, access);
    this.equipment = {
      plan,
      thread: job.index,
      ledger,
      client,
      apis: endpointsOf(plan.target).map(apiAt),
      workload: new Workload(plan, namesOf(plan, job.names), ledger, (counter) => this.recorder?.count(counter)),
      payloads: RunPayloads.for(plan, job.names),
      meet: (arrival) => this.meet(arrival),
      noteId: (item) =>
        void this.ids[item.upload === undefined ? 'versions' : 'uploads'].push(hashOf(identityOf(item))),
    };
  }

  async listen(): Promise<void> {
    const { client, apis } = this.equipment;
    await client.lookUp(apis.flatMap(({ origins }) => origins));
    this.port.on('message', (message: ToThread) => this.onMessage(message));
    this.post({ type: 'ready' });
  }

  private onMessage(message: ToThread): void {
    const { client, apis } = this.equipment;
    if (message.type === 'start') void this.run(message.at);
    else if (message.type === 'release') this.onRelease?.(message.all);
    else if (message.type === 'trace') client.tracing = message.on;
    else if (message.type === 'workers') this.crew.resize(message.count);
    else if (message.type === 'access') for (const api of apis) api.renew(message.access);
    else client.dropAll();
  }

  private post(message: FromThread): void {
    this.port.postMessage(message);
  }

  /** Before the start, nobody listens for a warning. */
  private warn(text: string): void {
    if (this.recorder) this.post({ type: 'warning', text });
    else this.earlyWarnings.push(text);
  }

  private postIds(): void {
    for (const kind of ['versions', 'uploads'] as const) {
      const hashes = new Uint8Array(BigUint64Array.from(this.ids[kind].splice(0)).buffer);
      if (hashes.length > 0) this.post({ type: 'ids', kind, hashes });
    }
  }

  private meet(arrival: Arrival): Promise<Arrival> {
    return new Promise((resolve) => {
      this.onRelease = resolve;
      this.post({ type: 'arrive', arrival });
    });
  }

  private async run(at: StartTime): Promise<void> {
    const { plan } = this.job;
    const origin = performance.now() - (monotonicMs() - at.monotonicMs);
    while (performance.now() < origin) await sleep(origin - performance.now());
    const meter = new ThreadMeter();
    const recorder = this.recorderFor(origin, at.wallMs, (tick) => {
      if (tick.endMs - at.wallMs === plan.schedule.warmupMs) meter.restart();
      this.postIds();
      this.post({ type: 'tick', tick: { ...tick, counters: { ...tick.counters, ...meter.takeLap() } } });
    });
    this.recorder = recorder;
    for (const text of this.earlyWarnings) this.warn(text);

    // Operations move the recorder on as they end. This covers the seconds in which none does.
    let timer = setTimeout(function keepTicking(): void {
      recorder.advance(performance.now());
      timer = setTimeout(keepTicking, recorder.nextTickAt - performance.now() + 1);
    });
    await this.runProgram(openShift(this.equipment, recorder, origin));
    recorder.count('workersLeft');
    recorder.finish(performance.now());
    this.post({ type: 'use', use: meter.finish(plan.naming.loaderId) });
    clearTimeout(timer);
    this.equipment.client.close();
    this.port.unref();
  }

  private runProgram(shift: Shift): Promise<void> {
    const { program } = shift.plan;
    if (program.kind === 'mix') return runMix(shift, program.pacing, this.crew);
    return program.kind === 'train' ? runTraining(shift, program) : runCheckpoints(shift, program);
  }

  private recorderFor(origin: number, startMs: number, emit: (tick: Snapshot) => void): Recorder {
    const { compress } = this;
    const { plan, index } = this.job;
    const { share, load } = plan;
    const endpoints = endpointsOf(plan.target);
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
    return new Recorder({ origin, startMs, endpoints, log, emit });
  }
}

function onlyCountsReads({ load, reads, program }: Plan): boolean {
  const hasReads = load.getPercent > 0 || program.kind === 'checkpoint';
  return (
    hasReads &&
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
await new LoadThread(job, parentPort as MessagePort, kernelDrop, compress).listen();
