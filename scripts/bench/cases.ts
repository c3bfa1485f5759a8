import type { ClientName } from './clients.ts';
import { startAistore } from './servers/aistore.ts';
import { startNginxGateway, startNginxS3 } from './servers/nginx.ts';
import type { StartServer } from './servers/server.ts';
import { startSink } from './servers/sink.ts';
import { GiB, KiB, MiB, sizeLabel } from './sizes.ts';

export interface LoadCase {
  readonly name: string;
  readonly server: StartServer;
  /** Programs that the server needs on PATH. */
  readonly needs: readonly string[];
  /** The key of the JSON totals that is counted. */
  readonly operation: string;
  readonly objectSize: number;
  /** Given to loader and aisloader alike, after the common flags, which they override. */
  readonly flags: readonly string[];
  readonly peers: readonly ClientName[];
  /** Times aisloader's operations per CPU-second. */
  readonly ratioGoal?: number;
  readonly peakGoal: number;
}

const PEAK_GOAL = 150 * MiB;
const SIZES = [4 * KiB, MiB, 16 * MiB];

function atEachSize(
  base: Omit<LoadCase, 'objectSize' | 'ratioGoal' | 'peakGoal'>,
  ratioGoals: readonly number[],
): LoadCase[] {
  return SIZES.map((objectSize, i) => ({
    ...base,
    name: `${base.name}, ${sizeLabel(objectSize)}`,
    objectSize,
    ratioGoal: ratioGoals[i],
    peakGoal: PEAK_GOAL,
  }));
}

const GETS = { needs: ['nginx'], operation: 'get', flags: ['-pctput=0'], peers: ['aisloader', 'wrk'] } as const;
const PUT_FLAGS = ['-pctput=100', '-skiplist'];

export const LOAD_CASES: readonly LoadCase[] = [
  ...atEachSize({ ...GETS, name: 'GET through a redirect', server: startNginxGateway }, [2, 1, 1]),
  ...atEachSize({ ...GETS, name: 'GET, direct S3', server: startNginxS3 }, [6, 2, 2]),
  ...atEachSize(
    {
      name: 'PUT with the default checksum',
      server: startAistore,
      needs: ['aisnode'],
      operation: 'put',
      // Bounds the disk in use. aisloader looks at this limit once an interval.
      flags: [...PUT_FLAGS, '-totalputsize=8GiB', '-statsinterval=1'],
      peers: ['aisloader'],
    },
    [1, 4, 4],
  ),
  {
    name: 'Memory, 32 PUTs of 1 GiB in flight',
    server: startSink,
    needs: [],
    operation: 'put',
    objectSize: GiB,
    flags: [...PUT_FLAGS, '-maxputs=32', '-duration=10m'],
    // aisloader builds each payload whole, and would need 32 GiB.
    peers: [],
    peakGoal: PEAK_GOAL,
  },
];
