import { execFile, spawnSync } from 'node:child_process';
import { promisify } from 'node:util';
import { cleanEnv, SPARE_STATSD } from '../support/loader.ts';

function announceSkip(reason) {
  process.stderr.write(`Skipping tests: ${reason}\n`);
}

/**
 * The variables that scripts/servers/NAME prints, or undefined when it is not running. Only the project's own
 * variables are read, so that the tests can never reach a store that a developer's shell points at.
 */
export function findServer(script, ...names) {
  const values = names.map((name) => process.env[`LOADER_TEST_${name}`]);
  return isPresent(script, values.every(Boolean), 'start it with scripts/servers/run') ? values : undefined;
}

/** What is missing skips its tests, or fails them if LOADER_TEST_REQUIRE names it. */
export function isPresent(name, isThere, remedy) {
  if (isThere) return true;
  const reason = `found no ${name}; ${remedy}`;
  if (process.env.LOADER_TEST_REQUIRE?.split(' ').includes(name)) throw new Error(reason);
  announceSkip(reason);
  return false;
}

export function hasProgram(name) {
  const found = spawnSync('sh', ['-c', 'command -v "$0"', name]).status === 0;
  if (!found) announceSkip(`${name} is not on PATH`);
  return found;
}

/** Its exit status is 0 even when requests fail, so look at the totals' errors. */
export async function runAisloader(args) {
  const statsd = Object.entries(SPARE_STATSD).map(([name, value]) => `-${name}=${value}`);
  const { stdout, stderr } = await promisify(execFile)('aisloader', [...statsd, '-quiet', '-json', ...args], {
    env: cleanEnv(),
    timeout: 50_000,
  });
  const array = /^\[$.*^\]$/ms.exec(stdout);
  if (!array) throw new Error(`aisloader printed no JSON:\n${stdout}${stderr}`);
  return JSON.parse(array[0]).at(-1);
}
