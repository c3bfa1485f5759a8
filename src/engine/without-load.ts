import { ExitStatus } from '../errors.ts';
import { bucketUri } from '../plan/bucket-uri.ts';
import type { Plan } from '../plan/plan.ts';
import { type CleanupJob, cleanUp, cleanupWarning } from './cleanup/after-run.ts';
import { unlessAborted } from './interruption.ts';
import type { Narrator } from './sink.ts';

const DONE = { exitStatus: ExitStatus.done };

/** What `-duration=0` with no other limit does. */
export async function cleanUpOnly(job: CleanupJob, signal: AbortSignal): Promise<typeof DONE> {
  const { plan, bucket, narrator, record } = job;
  const { scope, withEarlier } = plan.cleanup;
  if (scope !== 'all' && !withEarlier) {
    narrator.say(
      'notice',
      'Nothing to do: -duration=0 with no other limit only cleans up, and that takes -cleanup=all. For what an earlier run wrote, see "loader clean".',
    );
  } else if (scope !== 'all' && record.at(plan).length === 0) {
    narrator.say('notice', `Nothing to clean up: no stage has left anything in ${bucketUri(plan.bucket)}.`);
  } else if (await unlessAborted(bucket.exists(), signal)) {
    warnOfCleanup(plan, narrator);
    if (plan.dryRun) return dryRun(plan, narrator, '');
    await unlessAborted(cleanUp(job), signal);
  } else {
    narrator.say('notice', `Nothing to clean up: ${bucketUri(plan.bucket)} does not exist.`);
    if (!plan.dryRun) await record.dropAllIn(plan, '');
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
