import { LOAD_CASES, type LoadCase } from '../cases.ts';
import { CLIENTS } from '../clients.ts';
import type { Rig } from '../rig.ts';
import { KiB } from '../sizes.ts';

export function getCase(objectSize: number = 4 * KiB): LoadCase {
  const load = LOAD_CASES.find((each) => each.operation === 'get' && each.objectSize === objectSize);
  if (!load) throw new Error(`there is no case of GETs of ${objectSize} bytes`);
  return load;
}

/** Operations per CPU-second of each round, for each set of extra flags. The sets take turns in both orders. */
export async function ratesOf(
  rig: Rig,
  load: LoadCase,
  variants: readonly (readonly string[])[],
  rounds: number,
): Promise<number[][]> {
  const runs = variants.map((flags) => ({ flags, rates: [] as number[] }));
  const server = await load.server(rig, load.objectSize);
  try {
    for (let round = 0; round < rounds; round++) {
      for (const { flags, rates } of round % 2 ? runs.toReversed() : runs) {
        const sample = await CLIENTS.loader(rig, { ...load, flags: [...load.flags, ...flags] }, server);
        rates.push(sample.operations / sample.cpuSeconds);
      }
    }
  } finally {
    await server.stop();
  }
  return runs.map(({ rates }) => rates);
}
