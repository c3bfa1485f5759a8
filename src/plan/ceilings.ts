/** For each loader. */
export const MOST_WORKERS = 65_536;
export const MOST_THREADS = 256;
/** For a whole run. */
export const MOST_ACCELERATORS = 100_000;
export const MOST_RATE = 1e8;

const MIB = 1024 ** 2;

export const MOST_PARTS = 10_000;
/** For a whole object too, when it goes in one PUT. */
export const LARGEST_S3_PART = 5 * 1024 * MIB;
/** The last part may be smaller. */
export const SMALLEST_S3_PART = 5 * MIB;
export const LARGEST_S3_OBJECT = MOST_PARTS * LARGEST_S3_PART;

const USUAL_PART = 512 * MIB;

/** For an object that goes in parts only because of its size. */
export function partsForSize(size: number): number {
  return Math.min(MOST_PARTS, Math.ceil(size / USUAL_PART));
}

/** The most parts of one upload that are in flight together. */
export const PARTS_AT_ONCE = 128;

/** A clean-up looks for a version's bytes among those of so many rounds. */
export const MOST_ROUNDS = 1_000_000;
