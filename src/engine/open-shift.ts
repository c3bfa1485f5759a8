import { setTimeout as sleep } from 'node:timers/promises';
import type { ObjectApi } from '../backends/backend.ts';
import type { HttpClient } from '../http/client.ts';
import type { Affinity } from '../http/exchange.ts';
import type { Recorder } from '../metrics/recorder.ts';
import type { Operation } from '../workload/operation.ts';
import type { RunPayloads } from '../workload/run-payloads.ts';
import { positionOf } from '../workload/share.ts';
import { prepareAction } from './actions/prepare.ts';
import type { Result, Tools } from './actions/tools.ts';
import type { Shift, Source } from './programs/shift.ts';
import { routerFor } from './router.ts';
import { type Work, workerLoop } from './worker-loop.ts';

/** What a thread has ready before the start. */
export interface Equipment
  extends Pick<Shift, 'plan' | 'thread' | 'workload' | 'ledger' | 'meet'>,
    Pick<Tools, 'noteId'> {
  readonly client: HttpClient;
  /** One for each endpoint. */
  readonly apis: readonly ObjectApi[];
  readonly payloads: RunPayloads | undefined;
}

/** Joins the workload, the actions and the recorder to the one worker loop. `origin` is the run's start. */
export function openShift(equipment: Equipment, recorder: Recorder, origin: number): Shift {
  const { plan, thread, workload, ledger, meet, client, apis, payloads, noteId } = equipment;
  const endsAt = plan.schedule.warmupMs + (plan.limits.durationMs ?? Number.POSITIVE_INFINITY);
  const now = (): number => performance.now() - origin;
  function isCutOff(): boolean {
    if (now() >= endsAt) ledger.cutOff('duration');
    return ledger.isCutOff;
  }
  const router = routerFor(plan.target, positionOf(plan.share, thread));

  let hired = 0;
  async function employ({ next, overdue, ended }: Source): Promise<void> {
    const affinity: Affinity = { peer: undefined };
    const sender: Tools['client'] = { send: (request, choose) => client.send(request, choose, affinity) };
    let tools: Tools | undefined;
    const work: Work<Operation, Result> = {
      router,
      next,
      overdue,
      prepare(operation, endpoint): ReturnType<typeof work.prepare> {
        if (operation.kind === 'delete' && workload.isBeingRead(operation))
          return sleep(1).then(() => (isCutOff() ? undefined : work.prepare(operation, endpoint)));
        affinity.peer = undefined;
        if (tools?.endpoint !== endpoint)
          tools = { plan, endpoint, api: apis[endpoint] as ObjectApi, client: sender, recorder, isCutOff, noteId };
        return prepareAction(tools, payloads, operation);
      },
      address: () => affinity.peer?.label,
      succeeded(operation, result): Operation | undefined {
        ended?.(result);
        return workload.acknowledge(operation, result.objectSize ?? result.bytes);
      },
      failed(operation): void {
        ended?.(undefined);
        workload.noteFailure(operation);
      },
    };
    await workerLoop(work, recorder, hired++ * plan.load.threads + thread);
  }
  return { plan, thread, workload, ledger, meet, recorder, now, endsAt, isCutOff, employ };
}
