import { hrtime } from 'node:process';

/** Milliseconds on a clock that all threads share, and that nobody can set. */
export function monotonicMs(): number {
  return Number(hrtime.bigint()) / 1e6;
}
