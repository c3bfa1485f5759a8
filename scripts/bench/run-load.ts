import { messageOf } from '../../src/errors.ts';
import type { LoadCase } from './cases.ts';
import { CLIENTS, type ClientName, type Sample } from './clients.ts';
import type { Rig } from './rig.ts';
import type { Server } from './servers/server.ts';

export interface LoadResult {
  readonly load: LoadCase;
  /** A client with one bad run has no result at all. */
  readonly samples: ReadonlyMap<ClientName, readonly Sample[] | 'failed'>;
}

async function checkedRun(rig: Rig, load: LoadCase, server: Server, client: ClientName): Promise<Sample> {
  const sample = await CLIENTS[client](rig, load, server).catch(async (error: unknown) => {
    // The next client must not inherit this one's count.
    await server.takeCount().catch(() => 0);
    throw error;
  });
  const served = await server.takeCount();
  const { operations, cpuSeconds } = sample;
  if (!(operations > 0 && operations <= served && served <= operations + server.slack)) {
    throw new Error(`it reports ${operations} operations, and the server ${served}`);
  }
  console.error(`${load.name}: ${client} did ${operations} of the ${served} served, in ${cpuSeconds.toFixed(2)} CPU-s`);
  return sample;
}

/** The clients take turns within each round, so that a drift in the machine's speed touches all alike. */
export async function runLoad(
  rig: Rig,
  load: LoadCase,
  clients: readonly ClientName[],
  rounds: number,
): Promise<LoadResult> {
  const samples = new Map<ClientName, Sample[] | 'failed'>();
  const server = await load.server(rig, load.objectSize);
  try {
    for (let round = 0; round < rounds; round++) {
      for (const client of clients) {
        const earlier = samples.get(client) ?? [];
        if (earlier === 'failed') continue;
        try {
          samples.set(client, [...earlier, await checkedRun(rig, load, server, client)]);
        } catch (error) {
          rig.signal.throwIfAborted();
          console.error(`${load.name}: no result for ${client}: ${messageOf(error)}`);
          samples.set(client, 'failed');
        }
      }
    }
  } finally {
    await server.stop();
  }
  return { load, samples };
}
