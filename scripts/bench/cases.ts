import type { ClientName } from './clients.ts';
import { SHARD_FILE_SIZE, SHARD_FLAGS, SHARD_SIZE, startAistore, startAistoreWithShards } from './servers/aistore.ts';
import { startNginxGateway, startNginxS3, startNginxTls } from './servers/nginx.ts';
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
  /** An operation moves a tar of `objectSize` bytes of files, and a client may count the tar's headers too. */
  readonly inTar?: boolean;
  /** Given to loader and aisloader alike, after the common flags, which they override. */
  readonly flags: readonly string[];
  readonly peers: readonly ClientName[];
  /** Times aisloader's operations per CPU-second. */
  readonly ratioGoal?: number;
  /** The same, against wrk. */
  readonly wrkGoal?: number;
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
// Bounds the disk in use. aisloader looks at this limit once an interval.
const STORED_PUT_FLAGS = [...PUT_FLAGS, '-totalputsize=8GiB', '-statsinterval=1'];

const BATCH = 64;
const SHARD_PUTS = { server: startAistore, needs: ['aisnode'], operation: 'put', inTar: true } as const;
const ARCHPATH_GETS = {
  server: startAistoreWithShards('get.n'),
  needs: ['aisnode'],
  operation: 'get',
  objectSize: SHARD_FILE_SIZE,
  flags: ['-pctput=0', '-arch.list'],
  peakGoal: PEAK_GOAL,
} as const;

const SHARD_CASES: readonly LoadCase[] = [
  {
    ...SHARD_PUTS,
    name: 'Shards: PUT a tar of 100 files of 10 KiB',
    objectSize: SHARD_SIZE,
    flags: [...STORED_PUT_FLAGS, ...SHARD_FLAGS],
    peers: ['aisloader'],
    ratioGoal: 3,
    peakGoal: PEAK_GOAL,
  },
  { ...ARCHPATH_GETS, name: 'Shards: GET a file of 10 KiB by archpath', peers: ['aisloader'], ratioGoal: 1.5 },
  {
    ...ARCHPATH_GETS,
    name: `Shards: GetBatch of ${BATCH} files of 10 KiB`,
    server: startAistoreWithShards('getbatch.n'),
    operation: 'get_batch',
    objectSize: BATCH * SHARD_FILE_SIZE,
    inTar: true,
    flags: [...ARCHPATH_GETS.flags, `-get-batchsize=${BATCH}`],
    peers: ['aisloader'],
    ratioGoal: 1.5,
  },
  {
    ...SHARD_PUTS,
    name: 'Shards: memory, 4 tars of 1 GiB in flight',
    objectSize: GiB,
    flags: [...PUT_FLAGS, '-arch.pct=100', '-arch.minsize=16KiB', '-numworkers=4', '-maxputs=4', '-duration=10m'],
    peers: [],
    peakGoal: 200 * MiB,
  },
  { ...ARCHPATH_GETS, name: 'Tracing: GET 10 KiB from AIStore', peers: ['traced'] },
];

export const LOAD_CASES: readonly LoadCase[] = [
  ...atEachSize(
    { ...GETS, name: 'GET through a redirect', server: startNginxGateway, peers: ['aisloader'] },
    [3, 1.7, 2],
  ),
  ...atEachSize({ ...GETS, name: 'GET, direct S3', server: startNginxS3 }, [12, 4, 4]).map((load) =>
    load.objectSize === 4 * KiB ? { ...load, wrkGoal: 0.6 } : load,
  ),
  ...atEachSize(
    {
      name: 'PUT with the default checksum',
      server: startAistore,
      needs: ['aisnode'],
      operation: 'put',
      flags: STORED_PUT_FLAGS,
      peers: ['aisloader'],
    },
    [2, 8, 10],
  ),
  ...atEachSize(
    { ...GETS, name: 'GET over TLS', server: startNginxTls, needs: ['nginx', 'openssl'], peers: ['aisloader'] },
    [2, 1, 1],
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
  ...SHARD_CASES,
];
