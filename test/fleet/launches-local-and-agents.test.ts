import { execFileSync } from 'node:child_process';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runLoader } from '../support/loader.ts';
import { listen } from '../support/servers.ts';
import { launch, launcherOf, processesWith, scratch, startAgent, TOKEN } from './launching.ts';

test.each([
  [{}, /nothing says where/],
  [{ local: 2, slurm: 2 }, /two ways to launch/],
  [{ local: 2, image: 'x' }, /-image does nothing with -local/],
  [{ kubernetes: 2 }, /needs -image/],
  [{ hosts: 'a;b' }, /is not a host/],
  [{ hosts: '-oProxyCommand=x' }, /is not a host/],
  [{ agents: 'a,a:7761' }, /names a:7761 twice/],
  [{ agents: 'a' }, /LOADER_FLEET_TOKEN is not set/],
])('%j is refused before anything starts', (flags, message) => expect(() => launcherOf(flags)).toThrow(message));

test.runIf(process.platform === 'linux')(
  'a local loader that dies loses its link at once, with the cause',
  async () => {
    const { port, server } = await listen(createServer());
    server.close();
    const fleet = await launch({ local: 2, listen: port });
    const ours = `-composer=ws://127.0.0.1:${port}`;
    process.kill(processesWith(`${ours} -index=1`)[0].pid, 'SIGKILL');
    expect((await fleet.nodes[1].link.ended).message).toBe('its process ended with SIGKILL');
    expect(fleet.nodes[0].link.channel.ended).toBe(false);
    await fleet.close();
    expect(processesWith(ours)).toEqual([]);
  },
);

test('a loader that cannot start stops the launch with its own words', async () => {
  const env = { NODE_OPTIONS: '--no-such-option' };
  await expect(launch({ local: 2 }, env)).rejects.toThrow(/loader \d could not start: .*--no-such-option/);
});

test('a launch ends at its timeout, or when it is interrupted', async () => {
  const silent = await listen(createServer());
  const flags = { local: 1, advertise: `127.0.0.1:${silent.port}`, listen: ':0' };
  await expect(launch({ ...flags, 'launch-timeout': '100ms' })).rejects.toThrow(/loader 0 did not join within/);
  await expect(launch(flags, {}, AbortSignal.timeout(50))).rejects.toThrow(/interrupted/);
});

test('an agent takes one job at a time, only with its token, and is ready again afterwards', async () => {
  const { address: agents } = await startAgent();
  await expect(launch({ agents }, { LOADER_FLEET_TOKEN: 'another-token-of-some-length' })).rejects.toThrow(
    /token is wrong/,
  );
  const first = await launch({ agents }, TOKEN);
  expect(first.nodes).toMatchObject([{ host: agents, confidential: false }]);
  await expect(launch({ agents }, TOKEN)).rejects.toThrow(/busy .* one job at a time/);
  setTimeout(() => first.close(), 200);
  expect((await launch({ agents }, TOKEN)).nodes).toHaveLength(1);
});

test('an agent refuses a short token', async () => {
  const { status, stderr } = await runLoader(['agent', '-listen=:0'], { env: { LOADER_FLEET_TOKEN: 'short' } });
  expect([status, stderr]).toEqual([2, expect.stringContaining('from 16 to 1024 characters')]);
});

test('TLS works whichever side dials, and only with a trusted certificate', async () => {
  const cwd = scratch();
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=fleet';
  execFileSync('openssl', `${request} -addext subjectAltName=IP:127.0.0.1`.split(' '), { cwd, stdio: 'pipe' });
  const [cert, key] = [join(cwd, 'cert'), join(cwd, 'key')];
  const { address: agents } = await startAgent([`-tls-cert=${cert}`, `-tls-key=${key}`]);
  await expect(launch({ agents, tls: true }, TOKEN)).rejects.toThrow(/self.signed/);
  expect((await launch({ agents, 'tls-ca': cert }, TOKEN)).nodes).toMatchObject([{ confidential: true }]);

  const local = { local: 1, 'tls-cert': cert, 'tls-key': key };
  await expect(launch(local)).rejects.toThrow(/could not start: cannot reach wss:.*self.signed/);
  expect((await launch({ ...local, 'tls-ca': cert })).nodes).toHaveLength(1);
});
