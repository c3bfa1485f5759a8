import { Draws } from '../../namegetter/draws.ts';
import { CHECKPOINT_SUFFIX, type Naming, type Objects, type Plan, type Share } from '../plan/plan.ts';
import { ShardLayout } from './shard-layout.ts';
import { positionOf } from './share.ts';
import { drawSize } from './sizes.ts';

const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
const LEAF_LENGTH = 32;
const LETTERS_PER_WORD = 4;

/**
 * The objects that a loader writes, by ordinal from 0. A name follows from the seed, the loader's id and the ordinal.
 * All else follows from the seed and the position in the fleet's sequence, so any loader can tell another's sizes.
 */
export class NewObjects {
  private readonly naming: Naming;
  private readonly objects: Objects;
  private readonly nameDraws: Draws;
  private readonly sizeDraws: Draws;
  private readonly shardDraws: Draws;
  private readonly seed: string;
  private readonly share: Share;
  private readonly areCheckpoints: boolean;
  private readonly id: bigint;
  private readonly leaf = Buffer.alloc(LEAF_LENGTH);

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
    this.id = BigInt(naming.loaderId);
    // The id is part of the stream, so that loaders which share a seed do not share names.
    this.nameDraws = new Draws(`${load.seed}/names/${naming.loaderId}`);
    this.sizeDraws = new Draws(`${load.seed}/sizes`);
    this.shardDraws = new Draws(`${load.seed}/shards`);
    this.seed = load.seed;
  }

  name(ordinal: number): string {
    const { naming } = this;
    const nth = naming.skip + ordinal;
    const format = this.isShard(ordinal) ? this.objects.shards.format : '';
    const extension = this.areCheckpoints ? CHECKPOINT_SUFFIX : format;
    return (
      (naming.leaf === 'random' ? folderOf(naming, nth) + this.randomLeaf(nth) : countedName(naming, this.id, nth)) +
      extension
    );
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

  private randomLeaf(ordinal: number): string {
    for (let at = 0, word = 0; at < LEAF_LENGTH; at++) {
      if (at % LETTERS_PER_WORD === 0) word = this.nameDraws.word(ordinal, at / LETTERS_PER_WORD) >>> 2;
      this.leaf[at] = LETTERS.charCodeAt(word % LETTERS.length);
      word = (word / LETTERS.length) | 0;
    }
    return this.leaf.toString('latin1');
  }
}

export function countedName(naming: Naming, id: bigint, nth: number): string {
  return folderOf(naming, nth) + ((BigInt(nth) << BigInt(naming.loaderIdBits)) | id).toString(16);
}

function folderOf({ folder, subdirs }: Naming, nth: number): string {
  return subdirs === 0 ? folder : `${folder}${((nth + 1) % subdirs).toString(16).padStart(5, '0')}/`;
}
