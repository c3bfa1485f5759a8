import { Draws } from '../../namegetter/draws.ts';
import { CHECKPOINT_SUFFIX, type Naming, type Objects, type Plan, type Share } from '../plan/plan.ts';
import { NameStems } from './name-stems.ts';
import { ShardLayout } from './shard-layout.ts';
import { positionOf } from './share.ts';
import { drawSize } from './sizes.ts';

/**
 * The objects that a loader writes, by ordinal from 0. A name follows from the seed, the loader's id and the ordinal.
 * All else follows from the seed and the position in the fleet's sequence, so any loader can tell another's sizes.
 */
export class NewObjects {
  private readonly naming: Naming;
  private readonly objects: Objects;
  private readonly stems: NameStems;
  private readonly sizeDraws: Draws;
  private readonly shardDraws: Draws;
  private readonly seed: string;
  private readonly share: Share;
  private readonly areCheckpoints: boolean;

  constructor({
    naming,
    objects,
    load,
    share,
    program,
  }: Pick<Plan, 'naming' | 'objects' | 'load' | 'share' | 'program'>) {
    this.areCheckpoints = program.kind !== 'mix';
    this.share = share;
    this.naming = naming;
    this.objects = objects;
    this.stems = new NameStems(naming, load.seed);
    this.sizeDraws = new Draws(`${load.seed}/sizes`);
    this.shardDraws = new Draws(`${load.seed}/shards`);
    this.seed = load.seed;
  }

  name(ordinal: number): string {
    const format = this.isShard(ordinal) ? this.objects.shards.format : '';
    return this.stems.at(this.naming.skip + ordinal) + (this.areCheckpoints ? CHECKPOINT_SUFFIX : format);
  }

  isShard(ordinal: number): boolean {
    return this.isShardAt(positionOf(this.share, ordinal));
  }

  isArchive(ordinal: number): boolean {
    return this.objects.source === 'tar' || this.isShard(ordinal);
  }

  layout(ordinal: number): ShardLayout {
    return this.layoutAt(positionOf(this.share, ordinal));
  }

  size(ordinal: number): number {
    return this.sizeAt(positionOf(this.share, ordinal));
  }

  /** The bytes that are stored, which for an archive are not the size drawn. */
  lengthAt(position: number): number {
    const archive = this.objects.source === 'tar' || this.isShardAt(position);
    return archive ? this.layoutAt(position).length : this.sizeAt(position);
  }

  private isShardAt(position: number): boolean {
    const { percent } = this.objects.shards;
    return percent > 0 && !this.areCheckpoints && this.shardDraws.chance(position, percent);
  }

  private layoutAt(position: number): ShardLayout {
    const { shards } = this.objects;
    const format = this.isShardAt(position) ? shards.format : '.tar';
    return new ShardLayout(shards, format, new Draws(`${this.seed}/files/${position}`), this.sizeAt(position));
  }

  private sizeAt(position: number): number {
    return drawSize(this.objects, this.sizeDraws, position);
  }
}
