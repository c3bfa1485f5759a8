import type { Pacing } from '../../plan/plan.ts';
import type { Operation } from '../../workload/operation.ts';
import { Timetable } from '../../workload/timetable.ts';
import type { Crew } from '../crew.ts';
import { Pacer } from './pacer.ts';
import type { Shift, Source } from './shift.ts';

/** The ordinary load: each worker takes the workload's next operation, at once or at its turn. */
export async function runMix(shift: Shift, pacing: Pacing | null, crew: Crew): Promise<void> {
  const pacer = pacing && new Pacer(shift, new Timetable(pacing, shift.plan, shift.thread));
  await crew.run((isWanted) => (pacer ? shift.employ(paced(shift, pacer, isWanted)) : flatOut(shift, isWanted)));
  pacer?.finish();
}

async function flatOut(shift: Shift, isWanted: () => boolean): Promise<void> {
  const { recorder, workload } = shift;
  let turns = 0;
  await shift.employ({
    next(): Operation | undefined {
      if (++turns <= 2) recorder.noteStarting(turns === 1 ? 1 : -1);
      return isWanted() && !shift.isCutOff() ? workload.next() : undefined;
    },
  });
  if (turns === 1) recorder.noteStarting(-1);
  recorder.count('workersLeft');
}

function paced({ workload }: Shift, pacer: Pacer, isWanted: () => boolean): Source {
  let overdue = 0;
  const begin = (dueFor: number | undefined): Operation | undefined => {
    overdue = dueFor ?? 0;
    return dueFor === undefined ? undefined : workload.next();
  };
  return {
    next(): ReturnType<Source['next']> {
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
