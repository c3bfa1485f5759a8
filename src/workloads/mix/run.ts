import type { Operation } from '../../data/operation.ts';
import type { OperationSource, ThreadContext } from '../thread-context.ts';
import type { Mix } from './arrival-schedule.ts';
import { ArrivalSchedule } from './arrival-schedule.ts';
import { Pacer } from './pacer.ts';

export async function runMix(thread: ThreadContext, { pacing }: Mix): Promise<void> {
  const pacer = pacing && new Pacer(thread, new ArrivalSchedule(pacing, thread.plan, thread.index));
  await thread.pool.run((isWanted) =>
    pacer ? thread.runWorker(paced(thread, pacer, isWanted)) : flatOut(thread, isWanted),
  );
  pacer?.finish();
}

async function flatOut(thread: ThreadContext, isWanted: () => boolean): Promise<void> {
  const { recorder, generator } = thread;
  let turns = 0;
  await thread.runWorker({
    next(): Operation | undefined {
      if (++turns <= 2) recorder.noteStarting(turns === 1 ? 1 : -1);
      return isWanted() && !thread.isCutOff() ? generator.next() : undefined;
    },
  });
  if (turns === 1) recorder.noteStarting(-1);
  recorder.count('workersLeft');
}

function paced({ generator }: ThreadContext, pacer: Pacer, isWanted: () => boolean): OperationSource {
  let overdue = 0;
  const begin = (dueFor: number | undefined): Operation | undefined => {
    overdue = dueFor ?? 0;
    return dueFor === undefined ? undefined : generator.next();
  };
  return {
    next(): ReturnType<OperationSource['next']> {
      const turn = isWanted() ? pacer.turn() : undefined;
      return turn instanceof Promise ? turn.then(begin) : begin(turn);
    },
    overdue: () => overdue,
    ended(): void {
      // An update that follows was not due before now.
      overdue = 0;
    },
  };
}
