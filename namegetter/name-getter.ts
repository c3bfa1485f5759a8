/** Chooses what to read, as an index into a data set. */
export interface NameGetter {
  /** The index for the read at `position`, from 0, or `undefined` once its epochs are spent. */
  pick(position: number): number | undefined;
}

/** A data set that writes are adding to. An index may be taken by a write that has not been acknowledged. */
export interface GrowingSet {
  size(): number;
  /** At least one index must be readable before anything is picked. */
  isReadable(index: number): boolean;
}
