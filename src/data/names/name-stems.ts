import { CounterRng } from '../../../namegetter/counter-rng.ts';
import type { Naming } from '../../plan/plan.ts';

const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
const LEAF_LENGTH = 32;
const LETTERS_PER_WORD = 4;

export type NameRule = Pick<Naming, 'folder' | 'subdirs' | 'leaf' | 'loaderId' | 'loaderIdBits'>;

/**
 * The names of one loader's new objects, without their extensions.
 * They must never change: `loader clean` works them out again from the record of a run.
 */
export class NameStems {
  private readonly rng: CounterRng;
  private readonly id: bigint;
  private readonly leaf = Buffer.alloc(LEAF_LENGTH);

  constructor(
    private readonly rule: NameRule,
    seed: string,
  ) {
    this.id = BigInt(rule.loaderId);
    // The id is part of the stream, so that loaders which share a seed do not share names.
    this.rng = new CounterRng(`${seed}/names/${rule.loaderId}`);
  }

  /** From 0. */
  at(nth: number): string {
    const { rule } = this;
    return rule.leaf === 'random' ? folderOf(rule, nth) + this.randomLeaf(nth) : countedName(rule, this.id, nth);
  }

  private randomLeaf(nth: number): string {
    for (let at = 0, word = 0; at < LEAF_LENGTH; at++) {
      if (at % LETTERS_PER_WORD === 0) word = this.rng.word(nth, at / LETTERS_PER_WORD) >>> 2;
      this.leaf[at] = LETTERS.charCodeAt(word % LETTERS.length);
      word = (word / LETTERS.length) | 0;
    }
    return this.leaf.toString('latin1');
  }
}

/** The name without its extension, if it has the form that the rule gives. */
export function stemOf({ folder, leaf }: Pick<NameRule, 'folder' | 'leaf'>, name: string): string | undefined {
  const form = leaf === 'random' ? /^([\da-f]{5}\/)?[a-zA-Z]{32}(?=\.|$)/ : /^([\da-f]{5}\/)?[\da-f]+(?=\.|$)/;
  const stem = name.startsWith(folder) ? form.exec(name.slice(folder.length))?.[0] : undefined;
  return stem === undefined ? undefined : folder + stem;
}

export function countedName(rule: NameRule, id: bigint, nth: number): string {
  return folderOf(rule, nth) + ((BigInt(nth) << BigInt(rule.loaderIdBits)) | id).toString(16);
}

/** The bits of a counted name that hold the id, when ids count on from the rule's over so many loaders. */
export function idBitsFor({ loaderId, loaderIdBits }: NameRule, loaders: number): number {
  const last = BigInt(loaderId) + BigInt(loaders - 1);
  return Math.max(loaderIdBits, last === 0n ? 0 : 4 * last.toString(16).length);
}

function folderOf({ folder, subdirs }: NameRule, nth: number): string {
  return subdirs === 0 ? folder : `${folder}${((nth + 1) % subdirs).toString(16).padStart(5, '0')}/`;
}
