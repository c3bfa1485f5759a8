import type { Training } from '../plan/plan.ts';
import type { Operation } from './operation.ts';
import type { Reads } from './reads.ts';

/** One read thread's place in the samples. */
export interface SampleReader {
  /** `undefined` when the epoch has nothing left for it. */
  next(): Operation | undefined;
  /** How many samples its last operation brought. With no result, it failed. */
  ended(result: { readonly bytes: number; readonly objectSize?: number } | undefined): number;
}

/** Each name goes to one accelerator, so a remainder of names or samples is not read. */
export function stepsPerEpoch({ accelerators, samplesPerName, batchSize }: Training, names: number): number {
  return Math.floor((Math.floor(names / accelerators) * samplesPerName) / batchSize);
}

export function namesForSteps({ samplesPerName, batchSize }: Training, steps: number): number {
  return Math.ceil((steps * batchSize) / samplesPerName);
}

/** One accelerator's samples: of each epoch's order of names, every `accelerators`-th. */
export class Samples {
  private readonly training: Training;
  private readonly reads: Reads;
  private readonly names: number;
  private readonly accelerator: number;
  private position = 0;
  /** Samples of this epoch that no reader has taken on. */
  private unclaimed = 0;

  constructor(training: Training, reads: Reads, names: number, accelerator: number) {
    this.training = training;
    this.reads = reads;
    this.names = names;
    this.accelerator = accelerator;
  }

  beginEpoch(epoch: number): void {
    this.position = epoch * this.names + this.accelerator;
    this.unclaimed = stepsPerEpoch(this.training, this.names) * this.training.batchSize;
  }

  reader(): SampleReader {
    return this.training.samplesPerName === 1 ? this.nameReader() : this.shardReader();
  }

  private nextPositions(count: number): number[] {
    const { accelerators } = this.training;
    const positions = Array.from({ length: count }, (_, i) => this.position + i * accelerators);
    this.position += count * accelerators;
    return positions;
  }

  private claim(most: number): number {
    const samples = Math.min(most, this.unclaimed);
    this.unclaimed -= samples;
    return samples;
  }

  private nameReader(): SampleReader {
    let samples = 0;
    return {
      next: (): Operation | undefined => {
        samples = this.claim(this.reads.count);
        return samples === 0 ? undefined : this.reads.at(this.nextPositions(samples));
      },
      ended: () => samples,
    };
  }

  /** Streams a shard from its start, in ranges of one thread's share of a batch, so that a full queue can pause it. */
  private shardReader(): SampleReader {
    const { samplesPerName, sampleBytes, batchSize, readThreads } = this.training;
    const stride = Math.ceil(batchSize / readThreads);
    const shard = { name: '', size: 0, offset: 0, wanted: 0, delivered: 0 };
    return {
      next: (): Operation | undefined => {
        if (shard.delivered === shard.wanted) {
          const wanted = this.claim(samplesPerName);
          if (wanted === 0) return undefined;
          // Until the first reply tells the shard's size, it is taken to be the usual one.
          const size = samplesPerName * Math.max(1, sampleBytes);
          Object.assign(shard, {
            name: this.reads.at(this.nextPositions(1)).name,
            size,
            offset: 0,
            wanted,
            delivered: 0,
          });
        }
        const { name, size, offset, wanted, delivered } = shard;
        const end = Math.ceil((size * Math.min(wanted, delivered + stride)) / samplesPerName);
        return {
          kind: 'get',
          name,
          archpath: undefined,
          update: false,
          range: { offset, length: Math.max(1, end - offset) },
        };
      },
      ended(result): number {
        const before = shard.delivered;
        shard.size = result?.objectSize || shard.size;
        shard.offset = result?.bytes ? shard.offset + result.bytes : shard.size;
        shard.delivered = Math.min(shard.wanted, Math.floor((samplesPerName * shard.offset) / shard.size));
        return shard.delivered - before;
      },
    };
  }
}
