/** For each loader. */
export const MOST_WORKERS = 65_536;
export const MOST_THREADS = 256;
