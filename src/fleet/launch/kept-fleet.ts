import type { Fleet, Launcher, LaunchRequest } from '../fleet.ts';

export interface KeptFleet extends Launcher {
  close(): Promise<void>;
}

/** Launches once for a series of loads, and again only after a loader has been lost. */
export function keepFleet(launcher: Launcher): KeptFleet {
  let fleet: Fleet | undefined;
  async function close(): Promise<void> {
    const old = fleet;
    fleet = undefined;
    await old?.close();
  }
  /** Resolves to whether every loader is still there, and free for the next load. */
  const release = async ({ nodes }: Fleet): Promise<boolean> =>
    (await Promise.allSettled(nodes.map(({ link }) => link.call('release')))).every(
      ({ status }) => status === 'fulfilled',
    );
  return {
    ...launcher,
    async launch(request: LaunchRequest): Promise<Fleet> {
      if (fleet && !(await release(fleet))) await close();
      fleet ??= await launcher.launch(request);
      return { nodes: fleet.nodes, close: async () => {} };
    },
    close,
  };
}
