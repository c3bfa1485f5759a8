import { once } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { createObjectApi } from '../backends/object-api.ts';
import { HttpClient } from '../http/client.ts';
import { Recorder } from '../metrics/recorder.ts';
import { Ledger } from '../workload/ledger.ts';
import { NameTable } from '../workload/name-table.ts';
import { Payloads } from '../workload/payload.ts';
import { Workload } from '../workload/workload.ts';
import type { Tools } from './actions/action.ts';
import { getAction } from './actions/get.ts';
import { putAction } from './actions/put.ts';
import { monotonicMs } from './clock.ts';
import type { FromThread, ThreadJob, ToThread } from './thread-protocol.ts';
import { type Work, workerLoop } from './worker-loop.ts';

/** A load thread: it gets ready, waits for the start, runs its workers, and ends. */
async function runThread(
  { plan, access, names, ledger: shared, workers }: ThreadJob,
  port: MessagePort,
): Promise<void> {
  const post = (message: FromThread): void => port.postMessage(message);
  const ledger = new Ledger(shared);
  const workload = new Workload(plan, new NameTable(names), ledger);
  const payloads = plan.load.putPercent > 0 ? new Payloads(plan.load.seed) : undefined;
  const api = createObjectApi(plan, access);
  post({ type: 'ready' });

  const [{ at }] = (await once(port, 'message')) as [ToThread];
  const origin = performance.now() - (monotonicMs() - at.monotonicMs);
  const endsAt = origin + (plan.limits.durationMs ?? Number.POSITIVE_INFINITY);
  const recorder = new Recorder(origin, at.wallMs, (tick) => post({ type: 'tick', tick }));
  const client = new HttpClient({
    timeoutMs: plan.target.timeoutMs,
    concurrency: workers,
    tls: access.tls,
    onStaleRetry: () => recorder.count('staleRetries'),
  });

  function isCutOff(): boolean {
    if (performance.now() >= endsAt) ledger.cutOff('duration');
    return ledger.isCutOff;
  }
  const tools: Tools = { plan, api, client, recorder, isCutOff };
  const work: Work = {
    next: () => (isCutOff() ? undefined : workload.next()),
    prepare: (operation) =>
      operation.kind === 'get' ? getAction(tools, operation) : putAction(tools, payloads as Payloads, operation),
    acknowledge: (operation) => workload.acknowledge(operation),
  };

  // Operations move the recorder on as they end. This covers the seconds in which none does.
  let timer: NodeJS.Timeout;
  function keepTicking(): void {
    recorder.advance(performance.now());
    timer = setTimeout(keepTicking, recorder.nextTickAt - performance.now() + 1);
  }
  timer = setTimeout(keepTicking);

  await Promise.all(Array.from({ length: workers }, () => workerLoop(work, recorder)));
  recorder.finish(performance.now());
  clearTimeout(timer);
  client.close();
}

await runThread(workerData as ThreadJob, parentPort as MessagePort);
