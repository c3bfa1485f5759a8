import type { Adjustment } from '../../engine/load.ts';
import { messageOf } from '../../errors.ts';
import { type Rendezvous, serveTransient } from '../../frontends/config/transient.ts';
import { printable } from '../../text/format.ts';
import type { Io } from '../io.ts';

export function rendezvousOf({ env }: Io): Rendezvous {
  return { env, uid: process.getuid?.() ?? 0 };
}

/** Lets `loader config set -transient` reach this process while `work` runs. The run does not depend on that. */
export async function whileAdjustable<Value>(
  io: Io,
  adjust: (change: Adjustment) => void | Promise<void>,
  work: () => Promise<Value>,
): Promise<Value> {
  const close = await serveTransient(rendezvousOf(io), process.pid, adjust).catch((error: unknown) => {
    io.stderr.write(`Warning: "loader config set -transient" cannot reach this run: ${printable(messageOf(error))}.\n`);
  });
  try {
    return await work();
  } finally {
    await close?.();
  }
}
