import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

const run = promisify(execFile);

/** A network namespace that has no name, and ends with its processes. */
export async function namespace() {
  const holder = spawn('unshare', ['-n', 'sh', '-c', 'ip link set lo up && echo && exec cat']);
  onTestFinished(() => void holder.kill());
  await once(holder.stdout, 'data');
  const enter = ['-t', String(holder.pid), '-n'];
  return { pid: holder.pid, enter, sh: (script: string) => run('nsenter', [...enter, 'sh', '-ec', script]) };
}
