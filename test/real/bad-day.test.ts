import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { AistoreBucket } from '../../scripts/servers/aistore-bucket.ts';
import { GENTLE_MIX, scratchFolder } from '../bad-day/rough-run.ts';
import { parseRun, startLoader } from '../support/loader.ts';
import { findServer } from './peers.ts';
import { namesIn } from './stores.ts';

const SCRIPT = fileURLToPath(new URL('../../scripts/servers/aistore', import.meta.url));

// A running cluster shows that one can start here. The test breaks a second, so as to spare the other tests'.
test.runIf(findServer('aistore', 'AIS_ENDPOINT'))('a target dies and comes back', { timeout: 180_000 }, async () => {
  const folder = scratchFolder();
  const cluster = (action, ...rest) => promisify(execFile)(SCRIPT, [action, folder, ...rest]);
  onTestFinished(() => cluster('stop').then(() => {}), 30_000);
  const endpoint = (await cluster('start')).stdout.trim().split('=')[1];
  const bucket = new AistoreBucket(endpoint, 'bad-day');
  await bucket.create();
  const theirs = ['a', 'b', 'c', 'd', 'e', 'f'];
  for (const name of theirs) await bucket.put(name, 'keep');

  const run = startLoader([`-ip=${endpoint}`, '-bucket=ais://bad-day', ...GENTLE_MIX, '-rate=50', '-duration=2m']);
  onTestFinished(() => void run.child.kill('SIGKILL'));
  await run.waitFor(/start_time/);
  await cluster('crash', 'target1');
  await run.waitFor(/connection_refused/);
  await cluster('revive', 'target1');
  // After the refusals, a second in which neither PUTs nor GETs fail.
  await run.waitFor(
    /connection_refused.*"put":\s*\{[^{]*"errors":\s*0,(?:(?!"put":).)*"get":\s*\{[^{]*"errors":\s*0,/s,
  );
  run.child.kill('SIGINT');

  const { status, stderr, totals } = parseRun(await run.done);
  expect([status, totals.ended_by], stderr).toEqual([3, 'interrupt']);
  expect(stderr).toMatch(/Errors by kind.*connection_refused/s);
  expect(await namesIn(bucket)).toEqual(theirs);
});
