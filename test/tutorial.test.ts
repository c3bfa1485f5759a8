import { execFile } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { scratch } from './fleet/launching.ts';
import { cleanEnv, MAIN } from './support/loader.ts';

// npm has done its work before the tests run. Docker is not to be had, so a socket stands in for its StatsD.
const STAND_INS = `trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
npm() { :; }
docker() { test -f "$3"; }
sleep() { until (exec <>/dev/tcp/127.0.0.1/9000) 2>/dev/null; do command sleep 0.1; done; }`;

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

test("the tutorial's commands give what it says, with shorter times and other ports", {
  timeout: 120_000,
}, async () => {
  const home = scratch();
  const executable = resolve(`build/loader-linux-${process.arch}`);
  mkdirSync(join(home, 'build'));
  const copied = join(home, 'build/loader-linux-x64');
  if (existsSync(executable)) symlinkSync(executable, copied);
  else writeFileSync(copied, `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n`, { mode: 0o755 });
  symlinkSync(resolve('grafana'), join(home, 'grafana'));
  let metrics = '';
  const statsd = createSocket('udp4', (data) => {
    metrics += data;
  }).bind(0, '127.0.0.1');
  await once(statsd, 'listening');
  onTestFinished(() => void statsd.close());

  const steps = [...readFileSync('docs/tutorial.md', 'utf8').matchAll(/```sh\n(.*?)\n```/gs)].map(([, lines]) => lines);
  const script = [STAND_INS, ...steps].join('\n').replaceAll('9000', await freePort());
  const env = cleanEnv({ HOME: home, LOADER_STATSDPORT: String(statsd.address().port) });
  const shortened = script.replace(/-duration=\w+/g, '-duration=1s');
  const { stdout, stderr } = await promisify(execFile)('bash', ['-ec', shortened], { cwd: home, env });

  expect(stderr).toContain('Dry run: nothing was changed.');
  expect(readFileSync(join(home, 'run.html'), 'utf8')).toContain('id="results-put"');
  const rows = [...stdout.matchAll(/^(\d+) +GET +([\d,.]+) /gm)].map(([, workers, rate]) => [workers, Number(rate)]);
  expect(rows.map(([workers]) => workers)).toEqual(['1', '4', '16', '64']);
  // The store's delay allows one worker 100 reads a second, and its bandwidth allows 400 in all.
  expect(rows.filter(([workers, rate]) => !(rate > 0 && rate <= Math.min(100 * workers, 440)))).toEqual([]);
  expect(readFileSync(join(home, 'sweep.html'), 'utf8')).toContain('GET throughput by numworkers');
  expect(stdout).toContain('Linked to 2 loaders');
  expect(metrics).toMatch(/^aisloader\.[\w-]+\.get\.count:[1-9]/m);
  expect(stderr.match(/^Cleaned up/gm)).toHaveLength(7);
});
