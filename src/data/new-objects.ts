import { CounterRng } from '../../namegetter/counter-rng.ts';
import type { Naming, Objects, Partition, Plan } from '../plan/plan.ts';
import { NameStems } from './names/name-stems.ts';
import { positionOf } from './partition.ts';
import { ShardLayout } from './payloads/shard-layout.ts';

/**
 * The objects that a loader writes, by ordinal from 0. A name follows from the seed, the loader's id and the ordinal.
 * All else follows from the seed and the position in the fleet's sequence, so any loader can tell another's sizes.
 */
export class NewObjects {
  private readonly naming: Naming;
  private readonly objects: Objects;
  private readonly stems: NameStems;
  private readonly sizeRng: CounterRng;
  private readonly shardRng: CounterRng;
  private readonly seed: string;
  private readonly partition: Partition;
  /** The workload's own ending for names. Such objects are never shards. */
  private readonly suffix: string | undefined;

  constructor({
    naming,
    objects,
    load,
    partition,
    workload,
  }: Pick<Plan, 'naming' | 'objects' | 'load' | 'partition' | 'workload'>) {
    this.suffix = workload.traits?.suffix;
    this.partition = partition;
    this.naming = naming;
    this.objects = objects;
    this.stems = new NameStems(naming, load.seed);
    this.sizeRng = new CounterRng(`${load.seed}/sizes`);
    this.shardRng = new CounterRng(`${load.seed}/shards`);
    this.seed = load.seed;
  }

  name(ordinal: number): string {
    const format = this.isShard(ordinal) ? this.objects.shards.format : '';
    return this.stems.at(this.naming.skip + ordinal) + (this.suffix ?? format);
  }

  isShard(ordinal: number): boolean {
    return this.isShardAt(positionOf(this.partition, ordinal));
  }

  isArchive(ordinal: number): boolean {
    return this.objects.source === 'tar' || this.isShard(ordinal);
  }

  layout(ordinal: number): ShardLayout {
    return this.layoutAt(positionOf(this.partition, ordinal));
  }

  size(ordinal: number): number {
    return this.sizeAt(positionOf(this.partition, ordinal));
  }

  /** The bytes that are stored, which for an archive are not the size drawn. */
  lengthAt(position: number): number {
    const archive = this.objects.source === 'tar' || this.isShardAt(position);
    return archive ? this.layoutAt(position).length : this.sizeAt(position);
  }

  private isShardAt(position: number): boolean {
    const { percent } = this.objects.shards;
    return percent > 0 && this.suffix === undefined && this.shardRng.chance(position, percent);
  }

  private layoutAt(position: number): ShardLayout {
    const { shards } = this.objects;
    const format = this.isShardAt(position) ? shards.format : '.tar';
    return new ShardLayout(shards, format, new CounterRng(`${this.seed}/files/${position}`), this.sizeAt(position));
  }

  private sizeAt(position: number): number {
    return drawSize(this.objects, this.sizeRng, position);
  }
}

/** A lognormal's least and greatest sizes lie this many standard deviations from its median. A normal's lie two. */
const DEVIATIONS = 3;

/** The size of the object at a position. */
export function drawSize({ sizes, minSize, maxSize }: Objects, rng: CounterRng, position: number): number {
  if (minSize === maxSize) return minSize;
  if (sizes.shape === 'uniform') return minSize + rng.below(position, maxSize - minSize + 1);
  if (sizes.shape === 'weighted') {
    let left = rng.fraction(position) * sizes.choices.reduce((sum, { weight }) => sum + weight, 0);
    for (const { size, weight } of sizes.choices) {
      left -= weight;
      if (left < 0) return size;
    }
    return maxSize;
  }
  if (sizes.shape === 'normal') {
    const place = Math.min(1, Math.max(0, 0.5 + normalAt(rng, position) / 4));
    return minSize + Math.round(place * (maxSize - minSize));
  }
  const place = sizes.shape === 'log2' ? rng.fraction(position) : 0.5 + normalAt(rng, position) / (2 * DEVIATIONS);
  const least = Math.max(1, minSize);
  return Math.min(maxSize, Math.max(minSize, Math.floor(least * ((maxSize + 1) / least) ** place)));
}

/** A standard normal draw, by Box and Muller. */
function normalAt(rng: CounterRng, position: number): number {
  return Math.sqrt(-2 * Math.log(1 - rng.fraction(position, 0))) * Math.cos(2 * Math.PI * rng.fraction(position, 1));
}
