import { setTimeout as sleep } from 'node:timers/promises';
import type { GetOperation, Operation } from '../../data/operation.ts';
import { portionOf } from '../../data/partition.ts';
import { ownIndexes, type ThreadContext } from '../thread-context.ts';
import { notSafetensors } from './find-shards.ts';
import { type LlamaShape, WEIGHT_MODELS } from './models.ts';
import { type ModelLoad, STATE_WORDS } from './plan.ts';
import { type ShardRange, sharesOf } from './ranges.ts';
import { REPLICA_READY } from './report.ts';
import { filesOf, LENGTH_BYTES, LONGEST_HEADER } from './safetensors.ts';

const PART_SIZE = 64 * 1024 ** 2;
const SHARDS_WRITTEN_AT_ONCE = 4;
/** A replica's words in shared memory. After them comes the next read of each share. */
const [HAS_HEADERS, HAS_FAILED, THREADS_DONE] = [0, 1, 2];

export async function runModelLoad(thread: ThreadContext, load: ModelLoad): Promise<void> {
  if (thread.plan.load.isDataSet) return writeModel(thread, load);
  const words = thread.shared.memory.ofWorkload as Int32Array;
  const starts = words.subarray(0, load.shards.length);
  let shares: ShardRange[][] | undefined;
  const sharesOnce = (): ShardRange[][] => {
    shares ??= sharesOf(load.shards, starts, load.shares, load.rangeBytes);
    return shares;
  };
  const replicas = Array.from({ length: portionOf(thread.plan.partition, load.replicas) }, (_, index) => {
    const at = starts.length + index * (STATE_WORDS + load.shares);
    return new Replica(thread, load, index, words.subarray(at, at + STATE_WORDS + load.shares));
  });
  await Promise.all(replicas.map((replica) => replica.run(starts, sharesOnce)));
  if (!thread.isCutOff()) thread.shared.end('replicas');
}

/** One thread's part in one replica. All of a loader's threads take part, so that one core does not bound a replica. */
class Replica {
  constructor(
    private readonly thread: ThreadContext,
    private readonly load: ModelLoad,
    private readonly index: number,
    private readonly state: Int32Array,
  ) {}

  async run(starts: Int32Array, sharesOnce: () => readonly (readonly ShardRange[])[]): Promise<void> {
    const { thread, load, state } = this;
    const { threads } = thread.plan.load;
    const turn = (thread.index + this.index) % threads;
    if (turn === 0) await this.readHeaders(starts);
    while (Atomics.load(state, HAS_HEADERS) === 0 && !this.isOver()) await sleep(1);
    const readers: Promise<void>[] = [];
    for (let reader = turn; reader < load.shares * load.depth && !this.isOver(); reader += threads) {
      const share = reader % load.shares;
      const ranges = sharesOnce()[share] ?? [];
      readers.push(this.read(() => readOf(ranges[Atomics.add(state, STATE_WORDS + share, 1)])));
    }
    await Promise.all(readers);
    if (Atomics.add(state, THREADS_DONE, 1) === threads - 1 && Atomics.load(state, HAS_FAILED) === 0)
      thread.recorder.span(REPLICA_READY, thread.now());
  }

  /** As a model streamer does: the length of every shard's header, and then every header. */
  private async readHeaders(starts: Int32Array): Promise<void> {
    const { shards } = this.load;
    const lengths = shards.map(() => Buffer.alloc(LENGTH_BYTES));
    await this.readAll(
      shards.map((shard, i) => ({ ...readOf({ shard, offset: 0, length: LENGTH_BYTES }), into: lengths[i] })),
    );
    if (this.isOver()) return;
    const headers = shards.map((shard, i) => {
      const length = Number(lengths[i]?.readBigUInt64LE());
      if (length < 2 || length > Math.min(LONGEST_HEADER, shard.size - LENGTH_BYTES)) throw notSafetensors(shard);
      Atomics.store(starts, i, LENGTH_BYTES + length);
      return { ...readOf({ shard, offset: LENGTH_BYTES, length }), into: Buffer.alloc(0) };
    });
    await this.readAll(headers);
    Atomics.store(this.state, HAS_HEADERS, 1);
  }

  private async readAll(operations: readonly Partial<GetOperation>[]): Promise<void> {
    const waiting = operations.values();
    const length = Math.min(
      operations.length,
      Math.ceil((this.load.shares * this.load.depth) / this.thread.plan.load.threads),
    );
    await Promise.all(Array.from({ length }, () => this.read(() => waiting.next().value as GetOperation | undefined)));
  }

  private read(next: () => Operation | undefined): Promise<void> {
    return this.thread.runWorker({
      next: () => {
        const operation = next();
        return operation === undefined || this.isOver() ? undefined : operation;
      },
      ended: (result) => void (result ?? Atomics.store(this.state, HAS_FAILED, 1)),
    });
  }

  /** Call it only with work left, which the run's end then leaves undone. */
  private isOver(): boolean {
    if (this.thread.isCutOff()) Atomics.store(this.state, HAS_FAILED, 1);
    return Atomics.load(this.state, HAS_FAILED) === 1;
  }
}

function readOf(range: ShardRange | undefined): GetOperation | undefined {
  if (range === undefined) return undefined;
  const { shard, offset, length } = range;
  return { kind: 'get', ...shard, archpath: undefined, range: { offset, length } };
}

async function writeModel(thread: ThreadContext, { model, scale }: ModelLoad): Promise<void> {
  const { naming } = thread.plan;
  const files = filesOf(WEIGHT_MODELS[model ?? ''] as LlamaShape, scale);
  const waiting = ownIndexes(thread, files.length).values();
  const next = (): Operation | undefined => {
    const file = files[waiting.next().value ?? files.length];
    if (file === undefined || thread.isCutOff()) return undefined;
    const [object, { writes }] = [{ name: naming.folder + naming.prefix + file.name }, thread.generator];
    const put =
      file.size > PART_SIZE ? writes.inPartsOf(file.size, PART_SIZE, object) : writes.named(object, file.size);
    return { ...put, head: file.head } as Operation;
  };
  await Promise.all(Array.from({ length: SHARDS_WRITTEN_AT_ONCE }, () => thread.runWorker({ next })));
  if (!thread.isCutOff()) thread.shared.end('maxputs');
}
