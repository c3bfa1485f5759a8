import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { cleanEnv, FAKE_AWS, MAIN, SPARE_STATSD } from '../support/loader.ts';

export const THEIRS = { theirs: 'not ours to delete' };
export const GENTLE_MIX = ['-pctput=50', '-maxsize=100', '-threads=1', '-cleanup=own', '-statsinterval=1', '-json'];

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'loader-bad-day-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs a shell script in which `"$@"` is the loader with these arguments. */
export async function runWithin(script, args, { launcher = [], cwd = undefined } = {}) {
  const statsd = Object.entries(SPARE_STATSD).map(([name, value]) => `-${name}=${value}`);
  const [program, ...rest] = [...launcher, 'bash', '-c', script, 'bash', process.execPath, MAIN, ...args, ...statsd];
  const child = spawn(program, rest, { env: cleanEnv(FAKE_AWS), cwd, stdio: ['ignore', 'pipe', 'pipe'] });
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { status, stdout, stderr };
}
