import { readFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { nginx as startNginx } from '../../scripts/bench/servers/nginx.ts';
import { runWithin } from '../bad-day/rough-run.ts';
import { hasProgram } from '../real/peers.ts';
import { load } from '../support/load.ts';
import { parseRun } from '../support/loader.ts';
import { numbered, recordingServer } from '../support/servers.ts';

const found = hasProgram('nginx');
if (!found && process.env.LOADER_TEST_REQUIRE?.split(' ').includes('nginx')) throw new Error('nginx is required');

// With few workers, nginx's wait for a core would leave the loader idle, and rightly not saturated.
const LOAD = ['-threads=1', '-numworkers=256', '-duration=3s', '-cleanup=false'];

test.skipIf(!found)('one thread of small GETs from nginx is saturated', { retry: 1 }, async () => {
  const dir = await mkdtemp(join(tmpdir(), 'loader-nginx-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  const nginx = await startNginx()({ dir }, 1024);
  onTestFinished(() => nginx.stop());
  const { status, totals } = await load(nginx.flags, LOAD);
  expect([status, totals.client.saturated], JSON.stringify(totals.client)).toEqual([0, true]);
});

test('the same load on a slow store is not', async () => {
  const server = await recordingServer({ names: numbered(100), size: 1024, answer: () => setTimeout(500, false) });
  const { status, totals } = await load(server.flags, LOAD);
  expect([status, totals.client.saturated], JSON.stringify(totals.client)).toEqual([0, false]);
});

test.skipIf(!hasProgram('taskset'))('a loader whose core others are using says that it was starved', async () => {
  const server = await recordingServer({ names: numbered(100) });
  const core = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  const script = `for _ in 1 2 3; do timeout 20 sh -c 'while :; do :; done' >&- 2>&- & others+=($!); done
    "$@"; kill "\${others[@]}"`;
  const flags = [...server.flags, '-threads=1', '-numworkers=8', '-duration=2s', '-json'];
  const { stderr, totals } = parseRun(await runWithin(script, flags, { launcher: ['taskset', '-c', core] }));
  expect(totals.client.starved, JSON.stringify(totals.client)).toBe(true);
  expect(stderr).toMatch(/The loader was starved.*other work had the cores/);
});
