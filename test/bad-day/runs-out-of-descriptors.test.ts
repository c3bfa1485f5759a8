import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseRun, runLoader } from '../support/loader.ts';
import { storeWith } from '../support/store.ts';
import { GENTLE_MIX, runWithin, scratchFolder, THEIRS } from './rough-run.ts';

const WITH_100 = 'ulimit -n 100 && exec "$@"';

describe.runIf(process.platform === 'linux')('with 100 file descriptors', () => {
  test.for([[[]], [['compose', '-local=1', '--']]])('200 workers are refused before the run %j', async ([command]) => {
    const store = await storeWith(null);
    const { status, stderr } = await runWithin(WITH_100, [...command, ...store.ais, ...GENTLE_MIX, '-numworkers=200']);
    expect(stderr).toMatch(/needs 2\d\d open files or more, and the limit is 100.*ulimit -n 1024/s);
    expect([status, await store.names()]).toEqual([1, null]);
  });

  test('200 workers with 5 objects to write are let through', async () => {
    const store = await storeWith(THEIRS);
    const flags = [...store.s3, ...GENTLE_MIX, '-numworkers=200', '-pctput=100', '-maxputs=5'];
    const { status, totals } = parseRun(await runWithin(WITH_100, flags));
    expect([status, totals.put.count]).toEqual([0, '5']);
  });

  test('a run that meets the limit names it, and keeps its files and its clean-up', async () => {
    const store = await storeWith(THEIRS, { latencyMs: 400 });
    const files = ['run', 'log.csv.zst'].map((name) => join(scratchFolder(), name));
    const flags = ['-numworkers=200', '-rate=400', '-duration=1s', `-benchdata=${files[0]}`, `-oplog=${files[1]}`];
    const { status, stderr, totals } = parseRun(await runWithin(WITH_100, [...store.s3, ...GENTLE_MIX, ...flags]));
    expect(stderr).toMatch(/Warning: This load may need .*ran out of file descriptors.*ulimit -n/s);
    expect(Object.keys(totals.put.errors_by_kind)).toEqual(['too_many_open_files']);
    expect([status, await store.names()]).toEqual([3, ['theirs']]);
    for (const file of files) expect((await runLoader(['analyze', file])).status).toBe(0);
  });
});

const FEW_PORTS = 'ip link set lo up && echo 40000 40019 >/proc/sys/net/ipv4/ip_local_port_range';
const canNarrowPorts = spawnSync('unshare', ['-rn', 'sh', '-c', FEW_PORTS]).status === 0;
if (!canNarrowPorts) process.stderr.write('Skipping tests: few ports take a network namespace (unshare -rn)\n');

test.runIf(canNarrowPorts)('a run that is out of ports names the setting, and still cleans up', async () => {
  const flags = ['-embedded', ...GENTLE_MIX, '-pctput=100', '-numworkers=60', '-maxputs=200'];
  const { status, stderr, totals } = parseRun(
    await runWithin(`${FEW_PORTS} && exec "$@"`, flags, { launcher: ['unshare', '-rn'] }),
  );
  expect(stderr).toMatch(/out_of_ports.*ip_local_port_range/s);
  expect(stderr).toContain(`Cleaned up ${totals.put.count} objects`);
  expect(status).toBe(3);
});
