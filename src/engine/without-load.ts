import type { BucketApi } from '../backends/backend.ts';
import { ExitStatus } from '../errors.ts';
import { bucketUri } from '../plan/bucket-uri.ts';
import type { Plan } from '../plan/plan.ts';
import { cleanUp, cleanupWarning } from './cleanup.ts';
import { unlessAborted } from './interruption.ts';
import type { Narrator } from './sink.ts';

const DONE = { exitStatus: ExitStatus.done };

/** What `-duration=0` with no other limit does. */
export async function cleanUpOnly(
  plan: Plan,
  bucket: BucketApi,
  narrator: Narrator,
  signal: AbortSignal,
): Promise<typeof DONE> {
  if (plan.cleanup.scope !== 'all') {
    narrator.say(
      'notice',
      'Nothing to do: -duration=0 with no other limit only cleans up, and that takes -cleanup=all.',
    );
  } else if (await unlessAborted(bucket.exists(), signal)) {
    warnOfCleanup(plan, narrator);
    if (plan.dryRun) return dryRun(plan, narrator, '');
    await unlessAborted(cleanUp(plan, bucket, { createdBucket: false, written: () => [] }, narrator), signal);
  } else {
    narrator.say('notice', `Nothing to clean up: ${bucketUri(plan.bucket)} does not exist.`);
  }
  return DONE;
}

export function dryRun(plan: Plan, narrator: Narrator, remark: string): typeof DONE {
  for (const [part, settings] of Object.entries(plan)) {
    narrator.say('notice', `${part.padEnd(11)} ${JSON.stringify(settings)}`);
  }
  narrator.say('notice', `Dry run: nothing was changed.${remark}`);
  return DONE;
}

export function warnOfCleanup(plan: Plan, narrator: Narrator): void {
  const warning = cleanupWarning(plan);
  if (warning) narrator.say('warning', warning);
}
