import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../../logger.ts';
import type { Plan } from '../../plan/plan.ts';
import { formatSpan } from '../../text/format.ts';
import { unlessAborted } from '../interruption.ts';

/** Waits for `-syncstart`, and says how the load will begin. */
export async function awaitStart(
  { startAtMs, warmupMs }: Plan['schedule'],
  logger: Logger,
  signal: AbortSignal,
): Promise<void> {
  if (startAtMs !== null) {
    const wait = startAtMs - Date.now();
    if (wait < 0) logger.say('warning', `Getting ready took until ${formatSpan(-wait)} after -syncstart.`);
    else logger.say('notice', `Waiting ${formatSpan(wait)}, until ${new Date(startAtMs).toTimeString().slice(0, 8)}`);
    await unlessAborted(sleep(Math.max(0, wait), undefined, { signal }), signal);
  }
  if (warmupMs > 0) logger.say('notice', `Warming up for ${formatSpan(warmupMs)}`);
}
