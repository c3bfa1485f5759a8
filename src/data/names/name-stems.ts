import { CounterRng } from '../../../namegetter/counter-rng.ts';
import type { Naming, Numbering } from '../../plan/plan.ts';

const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
const LEAF_LENGTH = 32;
const LETTERS_PER_WORD = 4;
const NUMBERED_LETTERS = `${LETTERS}0123456789()`;
const NUMBERED_FORM = /^([a-zA-Z\d()]{8}\/)?\d+\.[a-zA-Z\d()]{16}\.rnd$/;

export type NameRule = Pick<Naming, 'folder' | 'subdirs' | 'leaf' | 'loaderId' | 'loaderIdBits' | 'name' | 'numbered'>;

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
    if (rule.numbered) return this.numberedName(rule.numbered, nth);
    if (rule.leaf === 'named') return rule.folder + rule.name;
    return rule.leaf === 'random' ? folderOf(rule, nth) + this.randomLeaf(nth) : countedName(rule, this.id, nth);
  }

  /** With numbered names: the folder of the name `nth`, and of the rest of its sequence. */
  folderAt(nth: number): string {
    const { folder, numbered } = this.rule;
    if (numbered === undefined || numbered.folders === 'none') return folder;
    const start = nth < numbered.restart ? 0 : numbered.restart;
    const first = numbered.folders === 'object' ? nth : start + ((nth - start) % numbered.sequences);
    return `${folder}${this.numberedLetters(first, 4, 2)}/`;
  }

  private numberedName({ sequences, folders, restart }: Numbering, nth: number): string {
    const number = folders === 'object' ? 1 : Math.floor((nth < restart ? nth : nth - restart) / sequences) + 1;
    return `${this.folderAt(nth)}${number}.${this.numberedLetters(nth, 0, 4)}.rnd`;
  }

  private numberedLetters(position: number, firstLane: number, lanes: number): string {
    const length = lanes * LETTERS_PER_WORD;
    for (let at = 0, word = 0; at < length; at++, word >>>= 6) {
      if (at % LETTERS_PER_WORD === 0) word = this.rng.word(position, firstLane + at / LETTERS_PER_WORD);
      this.leaf[at] = NUMBERED_LETTERS.charCodeAt(word & 63);
    }
    return this.leaf.toString('latin1', 0, length);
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
export function stemOf(rule: Omit<NameRule, 'loaderId' | 'loaderIdBits'>, name: string): string | undefined {
  const { folder, leaf, numbered } = rule;
  if (leaf === 'named') return name === folder + rule.name ? name : undefined;
  const form = numbered
    ? NUMBERED_FORM
    : leaf === 'random'
      ? /^([\da-f]{5}\/)?[a-zA-Z]{32}(?=\.|$)/
      : /^([\da-f]{5}\/)?[\da-f]+(?=\.|$)/;
  const stem = name.startsWith(folder) ? form.exec(name.slice(folder.length))?.[0] : undefined;
  return stem === undefined ? undefined : folder + stem;
}

export function countedName(rule: NameRule, id: bigint, nth: number): string {
  return folderOf(rule, nth) + ((BigInt(nth) << BigInt(rule.loaderIdBits)) | id).toString(16);
}

/** Which of so many buckets a loader's name `nth` goes to. Loaders begin at different ones. */
export function bucketOfName(loaderId: string, count: number): (nth: number) => number {
  const first = Number(BigInt(loaderId) % BigInt(count));
  return (nth) => (first + nth) % count;
}

/** The bits of a counted name that hold the id, when ids count on from the rule's over so many loaders. */
export function idBitsFor({ loaderId, loaderIdBits }: NameRule, loaders: number): number {
  const last = BigInt(loaderId) + BigInt(loaders - 1);
  return Math.max(loaderIdBits, last === 0n ? 0 : 4 * last.toString(16).length);
}

function folderOf({ folder, subdirs }: NameRule, nth: number): string {
  return subdirs === 0 ? folder : `${folder}${((nth + 1) % subdirs).toString(16).padStart(5, '0')}/`;
}
