import type { FileSystem } from '../../backends/admin.ts';
import type { Logger } from '../../logger.ts';
import type { MountFacts, Plan } from '../../plan/plan.ts';
import { makesObjects } from '../../plan/traits.ts';
import { formatBytes } from '../../text/format.ts';
import { type LoadRunner, placesOf } from '../load-runner.ts';

/** What the run's folders lie on. A mount point stays behind when its mount is missing, so the root disk gets a warning. */
export async function mountOf(plan: Plan, runner: LoadRunner, logger: Logger): Promise<MountFacts> {
  const mounts: FileSystem[] = [];
  for (const place of placesOf(plan, runner)) {
    const mount = (await place.bucket.traits()).fileSystem as FileSystem;
    mounts.push(mount);
    if (!mount.isRootDisk || !makesObjects(plan)) continue;
    logger.say(
      'warning',
      `${place.plan.bucket.name} is on the root disk, which has ${formatBytes(mount.freeBytes)} free. If it should be a mount, stop now.`,
    );
  }
  const all = (key: 'type' | 'source'): string => [...new Set(mounts.map((mount) => mount[key]))].join(', ');
  return { type: all('type'), source: all('source'), isRootDisk: mounts.some(({ isRootDisk }) => isRootDisk) };
}
