/** For each loader. */
export const MOST_WORKERS = 65_536;
export const MOST_THREADS = 256;
/** For a whole run. */
export const MOST_ACCELERATORS = 100_000;
export const MOST_RATE = 1e8;
