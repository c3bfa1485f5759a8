import { ExitStatus } from '../errors.ts';
import type { Logger } from '../logger.ts';
import { bucketUri } from '../plan/bucket.ts';
import type { Plan } from '../plan/plan.ts';
import { type CleanupJob, cleanUp, cleanupWarning } from './cleanup/after-run.ts';
import { unlessAborted } from './interruption.ts';

const DONE = { exitStatus: ExitStatus.done };

/** What `-duration=0` with no other limit does. */
export async function cleanUpOnly(job: CleanupJob, signal: AbortSignal): Promise<typeof DONE> {
  const { plan, bucket, logger, record } = job;
  const { scope, withEarlier } = plan.cleanup;
  if (scope !== 'all' && !withEarlier) {
    logger.say(
      'notice',
      'Nothing to do: -duration=0 with no other limit only cleans up, and that takes -cleanup=all. For what an earlier run wrote, see "loader clean".',
    );
  } else if (scope !== 'all' && record.at(plan).length === 0) {
    logger.say('notice', `Nothing to clean up: no stage has left anything in ${bucketUri(plan.bucket)}.`);
  } else if (await unlessAborted(bucket.exists(), signal)) {
    warnOfCleanup(plan, logger);
    if (plan.dryRun) return dryRun(plan, logger, '');
    await unlessAborted(cleanUp(job), signal);
  } else {
    logger.say('notice', `Nothing to clean up: ${bucketUri(plan.bucket)} does not exist.`);
    if (!plan.dryRun) await record.dropAllIn(plan, '');
  }
  return DONE;
}

export function dryRun(plan: Plan, logger: Logger, remark: string): typeof DONE {
  // Scripts read these lines, in which two parts go by other names.
  for (const [part, settings] of Object.entries({ ...plan, workload: { ...plan.workload, traits: undefined } })) {
    const name = { workload: 'program', partition: 'share' }[part] ?? part;
    logger.say('notice', `${name.padEnd(11)} ${JSON.stringify(settings)}`);
  }
  logger.say('notice', `Dry run: nothing was changed.${remark}`);
  return DONE;
}

export function warnOfCleanup(plan: Plan, logger: Logger): void {
  const warning = cleanupWarning(plan);
  if (warning) logger.say('warning', warning);
}
