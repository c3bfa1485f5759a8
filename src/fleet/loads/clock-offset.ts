import { monotonicMs } from '../../engine/threads/protocol.ts';
import type { Link } from '../link/link.ts';
import type { ClockReading } from './protocol.ts';

const SAMPLES = 5;

/** What to add to the composer's clocks to get a loader's. Each is right to within half the round trip. */
export interface ClockOffset extends ClockReading {
  readonly roundTripMs: number;
}

/** The quickest of several round trips is the one that queues have bent the least. */
export async function measureClock(link: Link): Promise<ClockOffset> {
  const samples: ClockOffset[] = [];
  while (samples.length < SAMPLES) {
    const [sentAt, sentWall] = [monotonicMs(), Date.now()];
    const theirs = await link.call<ClockReading>('clock');
    const roundTripMs = monotonicMs() - sentAt;
    samples.push({
      roundTripMs,
      monotonicMs: theirs.monotonicMs - (sentAt + roundTripMs / 2),
      wallMs: theirs.wallMs - (sentWall + roundTripMs / 2),
    });
  }
  return samples.reduce((best, sample) => (sample.roundTripMs < best.roundTripMs ? sample : best));
}
