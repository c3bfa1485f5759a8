import { spawnSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseRun, runJson, runLoader } from '../support/loader.ts';
import { storeWith } from '../support/store.ts';
import { GENTLE_MIX, runWithin, scratchFolder, THEIRS } from './rough-run.ts';

const canMount = spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'tmpfs', '/tmp']).status === 0;
if (!canMount) process.stderr.write('Skipping tests: a full disk takes a mount namespace (unshare -rm)\n');

test('StatsD stops, and the run goes on', async () => {
  const store = await storeWith(THEIRS);
  const statsd = createSocket('udp4').bind(0, '127.0.0.1');
  await once(statsd, 'listening');
  const flags = [...store.ais, ...GENTLE_MIX, '-rate=20', '-duration=3s', `-statsdport=${statsd.address().port}`];
  const [{ status, totals }] = await Promise.all([runJson(flags), once(statsd, 'message').then(() => statsd.close())]);
  expect([status, totals.ended_by, await store.names()]).toEqual([0, 'duration', ['theirs']]);
});

test.runIf(canMount).for([
  { flag: '-benchdata', size: '8k' },
  { flag: '-oplog', size: '8k' },
])('the disk fills under $flag, and what was written still opens', async ({ flag, size }) => {
  const store = await storeWith(THEIRS);
  const cwd = scratchFolder();
  const script = `mkdir disk && mount -t tmpfs -o size=${size} tmpfs disk && "$@"; status=$?; cp disk/file .; exit $status`;
  const flags = [...store.ais, ...GENTLE_MIX, '-rate=100', '-duration=4s', `${flag}=disk/file`];
  const { status, stderr, totals } = parseRun(await runWithin(script, flags, { launcher: ['unshare', '-rm'], cwd }));
  expect(stderr).toMatch(/disk\/file: no space left on device. The load goes on.*The file is incomplete/s);
  expect([status, totals.ended_by, await store.names()]).toEqual([1, 'duration', ['theirs']]);
  const analysis = await runLoader(['analyze', 'file'], { cwd });
  expect(analysis.status, analysis.stderr).toBe(0);
  expect(analysis.stdout).toMatch(/PUT/);
  expect(analysis.stdout + analysis.stderr).toMatch(/cut short|cut off|incomplete/);
});

test.for([
  { how: 'is closed', script: '"$@" >&-', expected: 0 },
  { how: 'loses its reader', script: 'set -o pipefail; "$@" | head -c 1', expected: 0 },
  { how: 'is a full disk', script: '"$@" >/dev/full', expected: 1 },
])('standard output $how, and the run still reports and cleans up', async ({ script, expected }, { skip }) => {
  skip(script.includes('/dev/full') && !existsSync('/dev/full'));
  const store = await storeWith(THEIRS);
  const { status, stderr } = await runWithin(script, [...store.ais, ...GENTLE_MIX, '-rate=20', '-duration=1s']);
  expect(stderr).toMatch(/Ended by -duration.*Cleaned up [1-9]/s);
  expect([status, await store.names()]).toEqual([expected, ['theirs']]);
});
