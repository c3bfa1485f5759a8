const SMALLEST = 1024;

/** The least size of the class that holds `bytes`: 0, 1 KiB, 4 KiB, 16 KiB and on, each four times the last. */
export function sizeClassOf(bytes: number): number {
  if (bytes < SMALLEST) return 0;
  let least = SMALLEST;
  while (least * 4 <= bytes) least *= 4;
  return least;
}

/** The first size past a class. */
export function sizeClassEnd(least: number): number {
  return least === 0 ? SMALLEST : least * 4;
}
