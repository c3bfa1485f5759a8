import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { chooseLauncher } from '../../dist/src/fleet/launch/launcher.js';
import { LAUNCH_OPTIONS } from '../../dist/src/fleet/launch/options.js';
import { readSettings } from '../../dist/src/plan/option-table.js';
import { cleanEnv, SPARE_STATSD, startLoader } from '../support/loader.ts';

export const TOKEN = { LOADER_FLEET_TOKEN: 'a-token-for-the-launch-tests' };
export const STATSD_FLAGS = Object.entries(SPARE_STATSD).map(([name, value]) => `-${name}=${value}`);

export function launcherOf(flags, env = {}) {
  const settings = readSettings({ options: LAUNCH_OPTIONS }, flags);
  return chooseLauncher(settings, { env: cleanEnv(env), hostname: '127.0.0.1' });
}

export async function launch(flags, env = {}, signal = new AbortController().signal) {
  const fleet = await launcherOf(flags, env).launch({ signal, logger: { say() {} } });
  onTestFinished(() => fleet.close());
  return fleet;
}

export async function startAgent(args = [], env = TOKEN) {
  const agent = startLoader(['agent', '-listen=127.0.0.1:0', ...args], { env });
  onTestFinished(async () => {
    agent.child.kill();
    await agent.done;
  });
  const [address] = await agent.waitFor(/^127\.0\.0\.1:\d+(?=\n)/);
  return { ...agent, address };
}

export function scratch() {
  const directory = mkdtempSync(join(tmpdir(), 'loader-test-'));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** The processes whose command line holds `text`. */
export function processesWith(text) {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      const command = /^\d+$/.test(pid) ? readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ') : '';
      return command.includes(text) ? [{ pid: Number(pid), command }] : [];
    } catch {
      return [];
    }
  });
}
