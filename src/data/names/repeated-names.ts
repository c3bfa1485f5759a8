import { xxh32 } from '@node-rs/xxhash';
import { type PackedNames, SEGMENT_NAMES, type Segment } from './name-table.ts';

export interface RepeatedNames {
  /** The names that equal an earlier one. */
  readonly count: number;
  /** For each name, the index of the first that equals it. Threads share it. */
  readonly firstPlaces: Uint32Array;
}

const found = new WeakMap<PackedNames, RepeatedNames | undefined>();

/** `undefined` if all names differ. */
export function repeatedNames(packed: PackedNames): RepeatedNames | undefined {
  if (!found.has(packed)) found.set(packed, findRepeats(packed));
  return found.get(packed);
}

/** A table of indexes, since a Map would copy every name and holds only 16 million. */
function findRepeats(packed: PackedNames): RepeatedNames | undefined {
  const total = packed.reduce((sum, { ends }) => sum + ends.length, 0);
  const texts = packed.map(({ text }) => new Uint8Array(text));
  const bytesOf = (index: number): Uint8Array => {
    const [segment, slot] = [Math.floor(index / SEGMENT_NAMES), index % SEGMENT_NAMES];
    const { ends } = packed[segment] as Segment;
    return (texts[segment] as Uint8Array).subarray(slot === 0 ? 0 : ends[slot - 1], ends[slot]);
  };
  const firstPlaces = new Uint32Array(new SharedArrayBuffer(4 * total));
  // Each holds an index plus 1, or 0 while it is free.
  const slots = new Uint32Array(2 * total + 1);
  let count = 0;
  for (let index = 0; index < total; index++) {
    const name = bytesOf(index);
    let at = xxh32(name) % slots.length;
    while (slots[at] !== 0 && Buffer.compare(name, bytesOf((slots[at] as number) - 1)) !== 0)
      at = (at + 1) % slots.length;
    if (slots[at] === 0) slots[at] = index + 1;
    else count++;
    firstPlaces[index] = (slots[at] as number) - 1;
  }
  return count > 0 ? { count, firstPlaces } : undefined;
}
