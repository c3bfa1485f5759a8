import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { AistoreBucket } from '../../servers/aistore-bucket.ts';
import { execute, type Rig, WORKERS } from '../rig.ts';
import { BUCKET, gatewayFlags, type Server } from './server.ts';

const SCRIPT = fileURLToPath(new URL('../../../../scripts/servers/aistore', import.meta.url));

export async function startAistore(rig: Rig): Promise<Server> {
  const dir = await mkdtemp(join(rig.dir, 'aistore-'));
  const { stdout } = await execute(SCRIPT, ['start', dir]);
  const endpoint = stdout.trim().split('=')[1] as string;
  const bucket = new AistoreBucket(endpoint, BUCKET);
  return {
    // Each client makes the bucket, which the count then destroys.
    flags: gatewayFlags(new URL(endpoint).port),
    slack: WORKERS,
    async takeCount(): Promise<number> {
      const { size } = await bucket.list();
      await bucket.destroy();
      // A destroyed bucket's files are only set aside, to be deleted minutes later.
      await execute('find', [
        join(dir, 'data'),
        '-ignore_readdir_race',
        '-path',
        '*/.$deleted/*',
        '-type',
        'f',
        '-delete',
      ]);
      return size;
    },
    async stop(): Promise<void> {
      await execute(SCRIPT, ['stop', dir]);
      await rm(dir, { recursive: true, force: true });
    },
  };
}
