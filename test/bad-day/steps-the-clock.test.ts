import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { S3Bucket } from '../real/s3-bucket.ts';
import { FAKE_AWS, parseRun, runLoader, startLoader } from '../support/loader.ts';
import { storeWith } from '../support/store.ts';
import { GENTLE_MIX, scratchFolder, THEIRS } from './rough-run.ts';

const FAKETIME = ['x86_64', 'aarch64']
  .map((machine) => `/usr/lib/${machine}-linux-gnu/faketime/libfaketimeMT.so.1`)
  .find(existsSync);
if (!FAKETIME) process.stderr.write('Skipping tests: libfaketime is not installed\n');

/** A 3 s run whose own wall clock jumps once it has reported its first second. */
async function runThroughStep(step, flags) {
  const file = join(scratchFolder(), 'offset');
  writeFileSync(file, '+0');
  const clock = { FAKETIME_TIMESTAMP_FILE: file, FAKETIME_NO_CACHE: '1', FAKETIME_DONT_FAKE_MONOTONIC: '1' };
  const env = { ...FAKE_AWS, ...clock, LD_PRELOAD: FAKETIME };
  const run = startLoader([...flags, ...GENTLE_MIX, '-rate=20', '-duration=3s'], { env });
  await run.waitFor(/start_time/);
  writeFileSync(`${file}.new`, step);
  renameSync(`${file}.new`, file);
  return parseRun(await run.done);
}

describe.runIf(FAKETIME)('when the wall clock steps', () => {
  test.for(['+2h', '-2h'])('by %s, no time or count moves', async (step) => {
    const store = await storeWith(THEIRS);
    const log = join(scratchFolder(), 'log.csv.zst');
    const { status, totals, intervals } = await runThroughStep(step, [...store.ais, `-oplog=${log}`]);
    expect([status, totals.ended_by, await store.names()]).toEqual([0, 'duration', ['theirs']]);
    const starts = intervals.map(({ put }) => Date.parse(put.start_time));
    expect(starts.slice(0, 3).map((start) => start - starts[0])).toEqual([0, 1000, 2000]);
    expect(Math.max(totals.put.duration, totals.put.max_latency)).toBeLessThan(60e9);
    expect((await runLoader(['analyze', log])).stderr).toBe('');
  });

  test('past what a signature allows, the run fails and blames the clock', async () => {
    const keys = { accessKeyId: FAKE_AWS.AWS_ACCESS_KEY_ID, secretAccessKey: FAKE_AWS.AWS_SECRET_ACCESS_KEY };
    const store = await storeWith(null, { keys });
    const bucket = new S3Bucket(store.url, 'b', keys);
    await bucket.create();
    await bucket.put('theirs', 'keep');
    const { status, stderr, totals } = await runThroughStep('+2h', store.s3);
    expect(totals.put.errors).toBeGreaterThan(0);
    expect(stderr).toMatch(
      /RequestTimeTooSkewed.*left up to \d+ objects in s3:\/\/b.*its clock and this machine's are 2h.* apart.*loader clean/s,
    );
    expect([status, (await bucket.list()).has('theirs')]).toEqual([1, true]);
  });
});
