import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import type { Rig } from './rig.ts';
import { KiB } from './sizes.ts';

export interface Cost {
  /** User and system time of the process, its threads and its children, start-up included. */
  readonly cpuSeconds: number;
  readonly peakBytes: number;
}

/** Runs a command on the client's core, with none of the user's endpoints, proxies or credentials. */
export async function measure(
  rig: Rig,
  command: readonly string[],
  env: Record<string, string> = {},
): Promise<Cost & { stdout: string }> {
  rig.signal.throwIfAborted();
  const usageFile = join(rig.dir, 'usage');
  const timed = ['time', '--format=%U %S %M', `--output=${usageFile}`, ...command];
  const child = spawn('taskset', ['--cpu-list', String(rig.clientCore), ...timed], {
    stdio: ['ignore', 'pipe', 'pipe'],
    // `time` passes on no signal, so it gets a process group that can be ended whole.
    detached: true,
    env: {
      PATH: process.env.PATH,
      HOME: rig.dir,
      AWS_ACCESS_KEY_ID: 'bench',
      AWS_SECRET_ACCESS_KEY: 'bench',
      AWS_REGION: 'us-east-1',
      AWS_EC2_METADATA_DISABLED: 'true',
      ...env,
    },
  });
  const end = (): boolean => process.kill(-(child.pid as number), 'SIGKILL');
  rig.signal.addEventListener('abort', end);
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  rig.signal.removeEventListener('abort', end);
  rig.signal.throwIfAborted();
  if (status !== 0)
    throw new Error(`${command.join(' ').slice(0, 1000)} ended with status ${status}:\n${stderr.slice(-1000)}`);
  const [user, system, peakKiB] = (await readFile(usageFile, 'utf8')).split(' ').map(Number) as [
    number,
    number,
    number,
  ];
  return { cpuSeconds: user + system, peakBytes: peakKiB * KiB, stdout };
}
