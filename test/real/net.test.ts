import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { cleanEnv, MAIN } from '../support/loader.ts';
import { namespace } from './namespace.ts';

const PROBE = `ip link add left type veth peer name right && ip link add hub type bridge &&
  tc qdisc add dev left root handle 1: htb && tc filter add dev left parent 1: u32 match ip dst 10.0.0.1 flowid 1:1`;
const canShape = process.getuid?.() === 0 && spawnSync('unshare', ['-n', 'sh', '-c', PROBE]).status === 0;
if (!canShape) process.stderr.write('Skipping tests: the network test needs root, unshare, ip, and tc with htb\n');

const env = cleanEnv({ LOADER_FLEET_TOKEN: 'a-token-for-this-test' });
const run = promisify(execFile);
const HOSTS = [1, 2, 3];
const FAST_MBIT = 40;
const SLOW_MBIT = 4;

/** Every link is held to a rate, so that the result does not depend on the machine's speed. */
async function startHost(hub, n: number) {
  const host = await namespace();
  await hub.sh(`ip link add port${n} type veth peer name eth0 netns ${host.pid}; ip link set port${n} master hub up`);
  const limits = HOSTS.map(
    (
      to,
    ) => `tc class add dev eth0 parent 1: classid 1:${to} htb rate ${n === 2 && to === 3 ? SLOW_MBIT : FAST_MBIT}mbit burst 64k cburst 64k
      tc filter add dev eth0 parent 1: u32 match ip dst 10.77.0.${to} match ip sport 7800 0xffff flowid 1:${to}`,
  );
  await host.sh(`ip address add 10.77.0.${n}/24 dev eth0; ip link set eth0 gso_max_size 1500 up
    tc qdisc add dev eth0 root handle 1: htb; ${limits.join('\n')}`);
  const agent = spawn('nsenter', [...host.enter, process.execPath, MAIN, 'agent', `-listen=10.77.0.${n}:7761`], {
    env,
  });
  onTestFinished(() => void agent.kill());
  await once(agent.stdout, 'readable');
  expect(String(agent.stdout.read() ?? agent.stderr.read())).toBe(`10.77.0.${n}:7761\n`);
  return host;
}

test.skipIf(!canShape)('across three namespaces, loader net marks the slowed link and no other', async () => {
  const hub = await namespace();
  await hub.sh('ip link add hub type bridge; ip address add 10.77.0.9/24 dev hub; ip link set hub up');
  const hosts = await Promise.all(HOSTS.map((n) => startHost(hub, n)));
  const command = [...hub.enter, process.execPath, MAIN, 'net', '-agents=10.77.0.{1...3}'];
  const net = (...flags: string[]) => run('nsenter', [...command, ...flags], { env });

  const { links } = JSON.parse((await net('-duration=2s', '-json')).stdout);
  expect(links.filter(({ slow }) => slow)).toMatchObject([{ from: '10.77.0.2', to: '10.77.0.3' }]);
  // A frame of 1,514 bytes carries 1,448. The shaper sets the rate, so only miscounting can go far from it.
  for (const { slow, bits_per_second } of links) {
    const share = bits_per_second / ((slow ? SLOW_MBIT : FAST_MBIT) * 1e6 * (1448 / 1514));
    expect(share).toBeGreaterThan(0.55);
    expect(share).toBeLessThan(1.25);
  }
  for (const host of hosts) expect((await host.sh('ss -Hltn sport = :7800')).stdout).toBe('');

  await hosts[0].sh('ip route add unreachable 10.77.0.3');
  await hosts[2].sh('ip route add unreachable 10.77.0.1');
  await expect(net('-network=10.77.0.0/24')).rejects.toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/10.77.0.1 cannot connect to 10.77.0.3 .*10.77.0.3 cannot connect to 10.77.0.1 /),
  });
});
