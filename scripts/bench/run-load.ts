import { ExitStatus, messageOf } from '../../src/errors.ts';
import { formatCount } from '../../src/text/format.ts';
import type { LoadCase } from './cases.ts';
import type { Client } from './clients.ts';
import type { Rig } from './rig.ts';
import { measureSteadyState, rateOf, type Sample } from './steady-state.ts';

export interface LoadResult {
  readonly load: LoadCase;
  /** Each client's rounds. A client with one bad run has no result at all. */
  readonly samples: ReadonlyMap<string, readonly Sample[] | 'failed'>;
}

/** The clients take turns, in both orders, so that a drift in the machine's speed touches all alike. */
export async function runLoad(
  rig: Rig,
  load: LoadCase,
  clients: Readonly<Record<string, Client>>,
  rounds: number,
): Promise<LoadResult> {
  const samples = new Map<string, Sample[] | 'failed'>();
  const turns = Object.entries(clients);
  const server = await load.server(rig, load.objectSize);
  try {
    for (let round = 0; round < rounds; round++) {
      for (const [name, client] of round % 2 ? turns.toReversed() : turns) {
        const earlier = samples.get(name) ?? [];
        if (earlier === 'failed') continue;
        try {
          const sample = await measureSteadyState(rig, load, server, client);
          const busy = Math.round((100 * sample.cpuSeconds) / sample.seconds);
          console.error(`${load.name}: ${name} made ${formatCount(rateOf(sample))} a CPU-second, ${busy}% busy`);
          samples.set(name, [...earlier, sample]);
        } catch (error) {
          rig.signal.throwIfAborted();
          console.error(`${load.name}: no result for ${name}: ${messageOf(error)}`);
          samples.set(name, 'failed');
          process.exitCode = ExitStatus.failedOperations;
        }
      }
    }
  } finally {
    await server.stop();
  }
  return { load, samples };
}

/** Operations per CPU-second of each round. Empty for a client that has no result. */
export function ratesOf({ samples }: LoadResult, client: string): number[] {
  const found = samples.get(client);
  return found === undefined || found === 'failed' ? [] : found.map(rateOf);
}

/** Each round's rate of one client, as a multiple of the other's. */
export function ratiosOf(result: LoadResult, client: string, other: string): number[] {
  const theirs = ratesOf(result, other);
  return theirs.length === 0 ? [] : ratesOf(result, client).map((rate, round) => rate / (theirs[round] as number));
}
