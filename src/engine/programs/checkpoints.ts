import type { SpanName } from '../../metrics/snapshot.ts';
import type { Checkpointing } from '../../plan/plan.ts';
import { checkpointFiles } from '../../workload/checkpoint-files.ts';
import type { Operation } from '../../workload/operation.ts';
import { ownPlaces, type Shift } from './shift.ts';
import { Waits } from './waits.ts';

const TIME_COUNTERS = { checkpoint_write: 'writingMs', checkpoint_read: 'restoringMs' } as const;

export interface Round {
  /** For each of the thread's ranks, the names that it began. */
  readonly names: readonly (readonly string[])[];
  /** When the slowest rank was done. */
  readonly endedAt: number;
  readonly whole: boolean;
}

/** Writes every checkpoint, and then restores each that was written whole. */
export async function runCheckpoints(shift: Shift, checkpointing: Checkpointing): Promise<void> {
  const own = ownPlaces(shift, checkpointing.ranks);
  if (own.length === 0) return;
  const waits = new Waits(shift);
  const written: Round[] = [];
  for (let round = 0; round < checkpointing.rounds && !shift.isCutOff(); round++) {
    const done = await writeCheckpoint(shift, waits, own, checkpointing);
    if (done?.whole) written.push(done);
  }
  const read = (name: string): Operation => ({ kind: 'get_mpdstream', name });
  for (const { names } of written) if (!(await together(shift, waits, 'checkpoint_read', own, names, read))) break;
  waits.close();
  if (!shift.isCutOff()) shift.ledger.end('checkpoints');
}

export function writeCheckpoint(
  shift: Shift,
  waits: Waits,
  own: readonly number[],
  shape: Omit<Checkpointing, 'kind' | 'scale' | 'rounds'>,
): Promise<Round | undefined> {
  const sizes = own.map((rank) => checkpointFiles(shape, rank));
  const write = (size: number): Operation => shift.workload.writes.inPartsOf(size, shape.partSize);
  return together(shift, waits, 'checkpoint_write', own, sizes, write);
}

/** All ranks at once, each its files in turn, timed to the slowest. A round in which any failed has no time. */
async function together<File>(
  shift: Shift,
  waits: Waits,
  span: SpanName,
  own: readonly number[],
  filesOfRanks: readonly (readonly File[])[],
  operationFor: (file: File) => Operation,
): Promise<Round | undefined> {
  const start = await waits.meet({});
  if (start === undefined) return undefined;
  const keepsTime = own[0] === 0;
  // Between the steps of training, rates stay those of the whole run.
  const hasPhases = keepsTime && shift.plan.program.kind === 'checkpoint';
  const stopTimer = hasPhases ? shift.recorder.time(TIME_COUNTERS[span], performance.now()) : undefined;
  let failures = filesOfRanks.flat().length;
  const runRank = async (files: readonly File[]): Promise<string[]> => {
    const begun: string[] = [];
    await shift.employ({
      next(): Operation | undefined {
        const file = files[begun.length];
        if (file === undefined || (begun.length > 0 && shift.isCutOff())) return undefined;
        const operation = operationFor(file);
        begun.push(operation.name);
        return operation;
      },
      ended(result): void {
        if (result) failures--;
      },
    });
    return begun;
  };
  const names = await Promise.all(filesOfRanks.map(runRank));
  const end = await waits.meet({ failures });
  stopTimer?.(performance.now());
  if (end === undefined) return undefined;
  if (end.failures === 0 && keepsTime) shift.recorder.span(span, end.readyAt - start.readyAt);
  return { names, endedAt: end.readyAt, whole: end.failures === 0 };
}
