import { Draws } from '../../namegetter/draws.ts';
import type { Naming, Objects, Plan } from '../plan/plan.ts';
import { ShardLayout } from './shard-layout.ts';

const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
const LEAF_LENGTH = 32;
const LETTERS_PER_WORD = 4;

/** The objects that a run writes. The name and size of each follow from its ordinal, from 0, and the seed. */
export class NewObjects {
  private readonly naming: Naming;
  private readonly objects: Objects;
  private readonly nameDraws: Draws;
  private readonly sizeDraws: Draws;
  private readonly shardDraws: Draws;
  private readonly seed: string;
  private readonly id: bigint;
  private readonly leaf = Buffer.alloc(LEAF_LENGTH);

  constructor({ naming, objects, load }: Pick<Plan, 'naming' | 'objects' | 'load'>) {
    this.naming = naming;
    this.objects = objects;
    this.id = BigInt(naming.loaderId);
    // The id is part of the stream, so that loaders which share a seed do not share names.
    this.nameDraws = new Draws(`${load.seed}/names/${naming.loaderId}`);
    this.sizeDraws = new Draws(`${load.seed}/sizes`);
    this.shardDraws = new Draws(`${load.seed}/shards`);
    this.seed = load.seed;
  }

  name(ordinal: number): string {
    const { folder, subdirs, leaf } = this.naming;
    const subdir = subdirs === 0 ? '' : `${((ordinal + 1) % subdirs).toString(16).padStart(5, '0')}/`;
    const extension = this.isShard(ordinal) ? this.objects.shards.format : '';
    return folder + subdir + (leaf === 'random' ? this.randomLeaf(ordinal) : this.countedLeaf(ordinal)) + extension;
  }

  isShard(ordinal: number): boolean {
    const { percent } = this.objects.shards;
    return percent > 0 && this.shardDraws.chance(ordinal, percent);
  }

  isArchive(ordinal: number): boolean {
    return this.objects.source === 'tar' || this.isShard(ordinal);
  }

  layout(ordinal: number): ShardLayout {
    return new ShardLayout(this.objects.shards, this.seed, this.name(ordinal), this.size(ordinal));
  }

  /** The bytes that are stored, which for an archive are not the size drawn. */
  length(ordinal: number): number {
    return this.isArchive(ordinal) ? this.layout(ordinal).length : this.size(ordinal);
  }

  size(ordinal: number): number {
    const { minSize, maxSize } = this.objects;
    return minSize === maxSize ? minSize : minSize + this.sizeDraws.below(ordinal, maxSize - minSize + 1);
  }

  private countedLeaf(ordinal: number): string {
    return ((BigInt(ordinal) << BigInt(this.naming.loaderIdBits)) | this.id).toString(16);
  }

  private randomLeaf(ordinal: number): string {
    for (let at = 0, word = 0; at < LEAF_LENGTH; at++) {
      if (at % LETTERS_PER_WORD === 0) word = this.nameDraws.word(ordinal, at / LETTERS_PER_WORD) >>> 2;
      this.leaf[at] = LETTERS.charCodeAt(word % LETTERS.length);
      word = (word / LETTERS.length) | 0;
    }
    return this.leaf.toString('latin1');
  }
}
