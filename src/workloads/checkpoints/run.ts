import type { Operation } from '../../data/operation.ts';
import { ownIndexes, type ThreadContext, Waits } from '../thread-context.ts';
import type { Checkpointing } from './files.ts';
import { checkpointFiles } from './files.ts';
import type { CheckpointSpan } from './report.ts';

const TIME_COUNTERS = { checkpoint_write: 'writingMs', checkpoint_read: 'restoringMs' } as const;

export interface Round {
  /** For each of the thread's ranks, the operations that it began. */
  readonly begun: readonly (readonly Operation[])[];
  /** When the slowest rank was done. */
  readonly endedAt: number;
  readonly whole: boolean;
}

/** Writes every checkpoint, and then restores each that was written whole. */
export async function runCheckpoints(thread: ThreadContext, checkpointing: Checkpointing): Promise<void> {
  const own = ownIndexes(thread, checkpointing.ranks);
  if (own.length === 0) return;
  const waits = new Waits(thread);
  const written: Round[] = [];
  for (let round = 0; round < checkpointing.rounds && !thread.isCutOff(); round++) {
    const done = await writeCheckpoint(thread, waits, own, checkpointing);
    if (done?.whole) written.push(done);
  }
  // What was written in one piece, as a file is, is read in one.
  const kind = thread.generator.writes.limits.takesParts ? 'get_mpdstream' : 'get';
  const read = ({ name, bucket }: Operation): Operation => ({ kind, name, bucket });
  for (const { begun } of written) if (!(await together(thread, waits, 'checkpoint_read', own, begun, read))) break;
  waits.close();
  if (!thread.isCutOff()) thread.shared.end('checkpoints');
}

export function writeCheckpoint(
  thread: ThreadContext,
  waits: Waits,
  own: readonly number[],
  shape: Omit<Checkpointing, 'kind' | 'scale' | 'rounds' | 'traits'>,
): Promise<Round | undefined> {
  const sizes = own.map((rank) => checkpointFiles(shape, rank));
  const write = (size: number): Operation => thread.generator.writes.inPartsOf(size, shape.partSize);
  return together(thread, waits, 'checkpoint_write', own, sizes, write);
}

/** All ranks at once, each its files in turn, timed to the slowest. A round in which any failed has no time. */
async function together<File>(
  thread: ThreadContext,
  waits: Waits,
  span: CheckpointSpan,
  own: readonly number[],
  filesOfRanks: readonly (readonly File[])[],
  operationFor: (file: File) => Operation,
): Promise<Round | undefined> {
  const start = await waits.barrier({});
  if (start === undefined) return undefined;
  const keepsTime = own[0] === 0;
  // Between the steps of training, rates stay those of the whole run.
  const hasPhases = keepsTime && thread.plan.workload.kind === 'checkpoint';
  const stopTimer = hasPhases ? thread.recorder.time(TIME_COUNTERS[span], performance.now()) : undefined;
  let failures = filesOfRanks.flat().length;
  const runRank = async (files: readonly File[]): Promise<Operation[]> => {
    const begun: Operation[] = [];
    await thread.runWorker({
      next(): Operation | undefined {
        const file = files[begun.length];
        if (file === undefined || (begun.length > 0 && thread.isCutOff())) return undefined;
        const operation = operationFor(file);
        begun.push(operation);
        return operation;
      },
      ended(result): void {
        if (result) failures--;
      },
    });
    return begun;
  };
  const begun = await Promise.all(filesOfRanks.map(runRank));
  const end = await waits.barrier({ failures });
  stopTimer?.(performance.now());
  if (end === undefined) return undefined;
  if (end.failures === 0 && keepsTime) thread.recorder.span(span, end.readyAt - start.readyAt);
  return { begun, endedAt: end.readyAt, whole: end.failures === 0 };
}
