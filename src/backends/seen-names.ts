import { xxh64 } from '@node-rs/xxhash';

/** Spots repeats among tens of millions of names, which a Set could not hold, by their 64-bit hashes. */
export class SeenNames {
  private slots = new BigUint64Array(1024);
  private count = 0;
  private greatest = '';

  /** Gives false if the name came before. */
  add(name: string): boolean {
    if (this.count > this.slots.length * 0.75) this.grow();
    const hashIsNew = this.insert(xxh64(name) || 1n);
    if (hashIsNew) this.count++;
    // A name that sorts after all others is new whatever its hash, so a sorted listing cannot lose one to a collision.
    if (name <= this.greatest) return hashIsNew;
    this.greatest = name;
    return true;
  }

  private insert(hash: bigint): boolean {
    const { slots } = this;
    const mask = slots.length - 1;
    let slot = Number(BigInt.asUintN(31, hash)) & mask;
    for (; slots[slot] !== 0n; slot = (slot + 1) & mask) {
      if (slots[slot] === hash) return false;
    }
    slots[slot] = hash;
    return true;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new BigUint64Array(old.length * 2);
    for (const hash of old) if (hash !== 0n) this.insert(hash);
  }
}
