import type { SpanName } from '../../metrics/snapshot.ts';
import type { Checkpointing } from '../../plan/plan.ts';
import type { Operation } from '../../workload/operation.ts';
import { ownPlaces, type Shift } from './shift.ts';
import { Waits } from './waits.ts';

export interface Round {
  readonly operations: readonly Operation[];
  /** When the slowest rank was done. */
  readonly endedAt: number;
  readonly whole: boolean;
}

/** Writes every checkpoint, and then restores each that was written whole. */
export async function runCheckpoints(shift: Shift, { ranks, bytes, rounds, partSize }: Checkpointing): Promise<void> {
  const own = ownPlaces(shift, ranks);
  if (own.length === 0) return;
  const waits = new Waits(shift);
  const written: (readonly Operation[])[] = [];
  for (let round = 0; round < rounds && !shift.isCutOff(); round++) {
    const done = await writeCheckpoint(shift, waits, own, { ranks, bytes, partSize });
    if (done?.whole) written.push(done.operations);
  }
  for (const puts of written) {
    const reads = puts.map(({ name }): Operation => ({ kind: 'get_mpdstream', name }));
    if (!(await together(shift, waits, 'checkpoint_read', own, () => reads))) break;
  }
  waits.close();
  if (!shift.isCutOff()) shift.ledger.end('checkpoints');
}

export function writeCheckpoint(
  shift: Shift,
  waits: Waits,
  own: readonly number[],
  { ranks, bytes, partSize }: Pick<Checkpointing, 'ranks' | 'bytes' | 'partSize'>,
): Promise<Round | undefined> {
  const sizeOf = (rank: number): number => Math.ceil((bytes - rank) / ranks);
  return together(shift, waits, 'checkpoint_write', own, () =>
    own.map((rank) => shift.workload.writes.inPartsOf(sizeOf(rank), partSize)),
  );
}

/** One operation for each rank, all at once, timed to the slowest. A round in which any failed has no time. */
async function together(
  shift: Shift,
  waits: Waits,
  span: SpanName,
  own: readonly number[],
  make: () => Operation[],
): Promise<Round | undefined> {
  const start = await waits.meet({});
  if (start === undefined) return undefined;
  const operations = make();
  let failures = operations.length;
  await Promise.all(
    operations.map((operation) => {
      const left = [operation];
      return shift.employ({
        next: () => left.pop(),
        ended(result): void {
          if (result) failures--;
        },
      });
    }),
  );
  const end = await waits.meet({ failures });
  if (end === undefined) return undefined;
  if (end.failures === 0 && own[0] === 0) shift.recorder.span(span, end.readyAt - start.readyAt);
  return { operations, endedAt: end.readyAt, whole: end.failures === 0 };
}
