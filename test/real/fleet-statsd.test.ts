import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { cleanEnv, MAIN } from '../support/loader.ts';
import { namespace } from './namespace.ts';

const canLink =
  process.getuid?.() === 0 && spawnSync('unshare', ['-n', 'ip', 'link', 'add', 'type', 'veth']).status === 0;
if (!canLink) process.stderr.write('Skipping tests: hosts of their own need root, unshare and ip\n');

const env = cleanEnv({ LOADER_FLEET_TOKEN: 'a-token-for-this-test' });
const STATSD = `dgram.createSocket('udp4').on('message', (lines) => console.log(String(lines)))
  .bind(8125, '127.0.0.1', () => console.log('listening'))`;

/** Resolves once the program has said something. */
async function start(host, ...args) {
  const child = spawn('nsenter', [...host.enter, process.execPath, ...args], { env });
  onTestFinished(() => void child.kill('SIGKILL'));
  const program = { output: '', ended: once(child, 'close') };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (program.output += text));
  await expect.poll(() => program.output, { timeout: 20_000 }).not.toBe('');
  return program;
}

test.skipIf(!canLink)("with no StatsD flag, a remote loader's counts reach the composer's host, once", async () => {
  const [here, there] = [await namespace(), await namespace()];
  await here.sh(`ip link add eth0 type veth peer name eth0 netns ${there.pid}`);
  for (const [i, host] of [here, there].entries())
    await host.sh(`ip address add 10.77.0.${i + 1}/24 dev eth0; ip link set eth0 up`);
  const [near, far] = await Promise.all([
    start(here, '-e', STATSD),
    start(there, '-e', STATSD),
    start(there, MAIN, 'store'),
    start(there, MAIN, 'agent', '-listen=10.77.0.2:7761'),
  ]);
  const load = ['-ip=127.0.0.1', '-bucket=ais://b', '-pctput=100', '-maxputs=25', '-maxsize=100', '-cleanup=own'];
  const composer = await start(here, MAIN, 'compose', '-agents=10.77.0.2:7761', '--', ...load);
  expect(await composer.ended, composer.output).toEqual([0, null]);
  const counts = () => near.output.match(/^.*\.put\.count:.*$/gm)?.map((line) => line.replace(/\..*-0\./, '.0.'));
  await expect.poll(() => counts()?.sort()).toEqual(['aisloader.0.put.count:25|c', 'loaderfleet.put.count:25|c']);
  expect(far.output).toBe('listening\n');
});
