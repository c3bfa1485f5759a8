import type { Checksum } from '../../backends/backend.ts';
import { createHasher, type Hasher } from '../../workload/checksum.ts';
import type { Content } from '../../workload/payload.ts';
import { Turns } from '../turns.ts';
import type { Tools } from './tools.ts';

/** MD5, the slowest, takes under half a millisecond for this much. */
export const HASH_SLICE = 256 * 1024;
/** Less work than a request takes in any case. */
const TRIFLE = 16 * 1024;

const turns = new Turns();

/** It is of no use if the run was cut off meanwhile. */
export async function checksumOf({ plan, isCutOff }: Tools, content: Content): Promise<Checksum | undefined> {
  const type = plan.objects.checksum;
  const hasher = createHasher(type);
  if (hasher === undefined) return undefined;
  const pieces = content.pieces(HASH_SLICE);
  if (content.length > TRIFLE) await hashInTurns(hasher, pieces, isCutOff);
  else while (hashNext(hasher, pieces));
  return { type, value: await hasher.digest() };
}

export async function hashInTurns(hasher: Hasher, pieces: Iterator<Buffer>, isCalledOff: () => boolean): Promise<void> {
  for (;;) {
    const pause = turns.pause();
    if (pause === undefined) {
      if (!hashNext(hasher, pieces)) return;
    } else {
      await pause;
      if (isCalledOff()) return;
    }
  }
}

function hashNext(hasher: Hasher, pieces: Iterator<Buffer>): boolean {
  const piece = pieces.next();
  if (!piece.done) hasher.update(piece.value);
  return !piece.done;
}
