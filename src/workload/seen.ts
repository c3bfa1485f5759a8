/** Sets a bit, and tells whether it was set already. */
export function markSeen(bits: Int32Array, index: number): boolean {
  const bit = 1 << (index % 32);
  return (Atomics.or(bits, Math.floor(index / 32), bit) & bit) !== 0;
}

/** The listed objects that a fleet has read. A loader knows only of its own repeats, and this finds the rest. */
export class FleetSeen {
  /** Reads that were their loader's first of an object, but not the fleet's. */
  crossRepeats = 0;
  private union = new Uint8Array();

  add(bits: Uint8Array): void {
    if (this.union.length === 0) this.union = new Uint8Array(bits.length);
    const { union } = this;
    for (let at = 0; at < bits.length; at++) {
      for (let both = (union[at] as number) & (bits[at] as number); both !== 0; both &= both - 1) this.crossRepeats++;
      (union[at] as number) |= bits[at] as number;
    }
  }
}
