/** Sets a bit, and tells whether it was set already. */
export function markSeen(bits: Int32Array, index: number): boolean {
  const bit = 1 << (index % 32);
  return (Atomics.or(bits, Math.floor(index / 32), bit) & bit) !== 0;
}

/** The listed objects that have been read. It finds the repeats across loaders, and across a run's loads. */
export class SeenNames {
  union = new Uint8Array();

  /** Returns how many of them had been read before. */
  add(bits: Uint8Array): number {
    if (this.union.length === 0) this.union = new Uint8Array(bits.length);
    const { union } = this;
    let repeats = 0;
    for (let at = 0; at < bits.length; at++) {
      for (let both = (union[at] as number) & (bits[at] as number); both !== 0; both &= both - 1) repeats++;
      (union[at] as number) |= bits[at] as number;
    }
    return repeats;
  }
}
