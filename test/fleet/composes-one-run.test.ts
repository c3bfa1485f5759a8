import { readFileSync } from 'node:fs';
import { mkdtemp, readdir, readFile, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { NameTableBuilder } from '../../src/data/names/name-table.ts';
import { receiveNames, sendNames } from '../../src/fleet/loads/name-transfer.ts';
import { restrictedPlan } from '../../src/fleet/loads/node-plan.ts';
import { planOf } from '../plan/planning.ts';
import { udpServer } from '../sinks/sample-run.ts';
import { parseRun, SPARE_STATSD, startLoader } from '../support/loader.ts';
import { countEach, numbered, recordingServer } from '../support/servers.ts';
import { storeWith } from '../support/store.ts';
import { relayTo } from './relay.ts';

const env = { LOADER_FLEET_TOKEN: 'a-token-that-is-long-enough-for-agents' };

function compose(fleet, load, extraEnv = {}) {
  const common = [`-statsdport=${SPARE_STATSD.statsdport}`, '-statsdip=127.0.0.1', '-threads=1', '-json'];
  const run = startLoader(['compose', ...fleet, '--', ...common, ...load], { env: { ...env, ...extraEnv } });
  onTestFinished(() => void run.child.kill('SIGKILL'));
  return { ...run, result: () => run.done.then(parseRun) };
}

async function agent(extraEnv = {}) {
  const run = startLoader(['agent', '-listen=127.0.0.1:0'], { env: { ...env, ...extraEnv } });
  onTestFinished(() => void run.child.kill('SIGKILL'));
  return Number((await run.waitFor(/127\.0\.0\.1:(\d+)/))[1]);
}

const agentsAt = (...ports) => [`-agents=${ports.map((port) => `127.0.0.1:${port}`).join()}`];
const slowly = (names) => recordingServer({ names, answer: () => setTimeout(20, false) });
const underWay = (server, calls = 20) =>
  expect.poll(() => server.calls.length, { timeout: 40_000 }).toBeGreaterThan(calls);

test('a fleet makes, fills and cleans one bucket, to exact limits, and each loader reports its part', async () => {
  const [store, statsd] = [await storeWith(null), await udpServer()];
  const folder = await mkdtemp(join(tmpdir(), 'loader-test-'));
  const load = [
    '-pctput=100',
    '-maxputs=31',
    '-maxsize=1k',
    '-randomname=false',
    '-cleanup=own',
    `-statsdport=${statsd.port}`,
  ];
  const { status, stderr, totals } = await compose(
    ['-local=2', `-output-dir=${folder}`],
    [...store.ais, ...load],
  ).result();
  expect([status, totals.put.count, totals.partial, await store.names()]).toEqual([0, '31', false, null]);
  expect(stderr.match(/^(Created|Cleaned up \d+|Destroyed)/gm)).toEqual(['Created', 'Cleaned up 31', 'Destroyed']);
  expect(totals.fleet.loaders.map(({ count }) => count)).toEqual([16, 15]);
  const files = await Promise.all((await readdir(folder)).sort().map((name) => readFile(join(folder, name), 'utf8')));
  expect(files.map((text) => JSON.parse(text).at(-1).put.count)).toEqual(['16', '15']);
  const counts = () =>
    statsd.datagrams
      .flatMap((text) => text.split('\n'))
      .filter((line) => line.includes('.put.count:'))
      .map((line) => line.replace(/\..*-/, '.'))
      .sort();
  await expect
    .poll(counts)
    .toEqual(['aisloader.0.put.count:16|c', 'aisloader.1.put.count:15|c', 'loaderfleet.put.count:31|c']);
});

test('-per-loader gives each loader the whole limit', async () => {
  const server = await recordingServer({ names: numbered(20) });
  await compose(['-local=2', '-per-loader'], [...server.flags, '-epochs=1']).done;
  expect(countEach(server.namesOf('GET'))).toEqual(new Map(numbered(20).map((name) => [name, 2])));
  expect(server.actions).toEqual(['list', 'list']);
});

test('under -per-loader, no object is deleted by two loaders', async () => {
  const server = await recordingServer({ names: numbered(20) });
  await compose(['-local=2', '-per-loader'], [...server.flags, '-pctdelete=100', '-delete-existing', '-duration=1m'])
    .done;
  expect(server.namesOf('DELETE').sort()).toEqual(numbered(20).sort());
});

test('with one slow loader and two fast ones, percentiles are those of the pooled requests', async () => {
  const server = await recordingServer({
    names: ['a'],
    // Each agent has a token of its own, by which the server knows it.
    answer: ({ headers }) => setTimeout(headers.authorization === 'Bearer slow' ? 400 : 40, false),
  });
  const ports = await Promise.all(['fast', 'fast', 'slow'].map((name) => agent({ AIS_AUTHN_TOKEN: name })));
  const load = [...server.flags, '-duration=2s', '-numworkers=4'];
  const { totals } = await compose(agentsAt(...ports), load, { AIS_AUTHN_TOKEN: 'composer' }).result();
  // About one request in twenty is slow. An average of the loaders' own would give 160 ms for both.
  expect(totals.get.p50_latency / 1e6).toSatisfy((ms) => ms >= 39 && ms < 130);
  expect(totals.get.p99_latency / 1e6).toBeGreaterThan(395);
  expect(totals.fleet.loaders.map(({ straggler }) => straggler)).toEqual([false, false, true]);
  expect(server.calls.filter(({ headers }) => headers.authorization === 'Bearer composer')).toEqual([]);
});

test('a loader that is killed is named, the rest go on, and the totals are partial', async () => {
  const server = await slowly(['a']);
  const run = compose(['-local=2'], [...server.flags, '-duration=4s']);
  await underWay(server);
  const { pid } = run.child;
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ');
  process.kill(Number(children[1]), 'SIGKILL');
  const { status, stderr, totals } = await run.result();
  expect([status, totals.partial, totals.ended_by]).toEqual([1, true, 'duration']);
  expect(totals.fleet.loaders.map(({ lost, duration }) => [lost !== null, duration >= 4e9])).toEqual([
    [false, true],
    [true, false],
  ]);
  expect(stderr).toMatch(/Lost loader 1 on/);
});

test('a loader stops its load within 15 s of losing its composer', async () => {
  const server = await slowly(['a']);
  const run = compose(agentsAt(await agent()), [...server.flags, '-duration=1h', '-numworkers=2']);
  await underWay(server);
  run.child.kill('SIGKILL');
  await setTimeout(10_000);
  await underWay(server, server.calls.length);
  await setTimeout(8000);
  const calls = server.calls.length;
  await setTimeout(1000);
  expect(server.calls).toHaveLength(calls);
});

test('a link that is cut for 5 s and a clock that is 5 s off lose nothing, and shift nothing', async () => {
  const shift =
    'const{now}=Date,{bigint}=process.hrtime;Date.now=()=>now()+5e3;process.hrtime.bigint=()=>bigint()+7000000000n';
  const server = await slowly(['a']);
  const relay = await relayTo(await agent());
  const skewed = await agent({ NODE_OPTIONS: `--require=${await scratchFile(shift)}` });
  const run = compose(agentsAt(relay.port, skewed), [
    ...server.flags,
    '-duration=8s',
    '-statsinterval=1',
    '-numworkers=2',
  ]);
  await underWay(server);
  const begunAt = Date.now();
  relay.cut('silence');
  await setTimeout(5000);
  relay.mend();
  const { status, intervals, totals } = await run.result();
  expect([status, intervals.length, Number(totals.get.count)]).toEqual([0, 8, server.calls.length]);
  expect(intervals.reduce((sum, { get }) => sum + Number(get.count), 0)).toBe(server.calls.length);
  expect(Math.abs(Date.parse(totals.get.start_time) - begunAt)).toBeLessThan(2000);
  const { loaders } = totals.fleet;
  expect(loaders.map(({ clock_offset }) => Math.abs(Math.round(clock_offset / 1e9)))).toEqual([0, 5]);
  expect(loaders.map(({ share }) => Math.round(share * 4))).toEqual([2, 2]);
});

async function scratchFile(text) {
  const path = join(await mkdtemp(join(tmpdir(), 'loader-test-')), 'shift.cjs');
  await writeFile(path, text);
  return path;
}

test('SIGHUP and Ctrl-C reach the whole fleet', async () => {
  const server = await slowly(['a']);
  const folder = await mkdtemp(join(tmpdir(), 'loader-test-'));
  const run = compose(['-local=2', `-output-dir=${folder}`], [...server.flags, '-duration=1h']);
  await underWay(server);
  run.child.kill('SIGHUP');
  await run.waitFor(/enabled/);
  await underWay(server, server.calls.length + 400);
  run.child.kill('SIGINT');
  const { status, totals } = await run.result();
  expect([status, totals.ended_by, Number(totals.get.count)]).toEqual([0, 'interrupt', server.calls.length]);
  for (const name of await readdir(folder)) {
    expect(JSON.parse(await readFile(join(folder, name), 'utf8')).at(-1).get.trace.count).toBeGreaterThan(0);
  }
});

test('a loader that cannot start stops the launch with its own error, before any load', async () => {
  const server = await recordingServer({ names: ['a'] });
  const ports = [await agent(), await agent({ AIS_CLIENT_CA: '/nonexistent/ca.pem' })];
  const { status, stderr } = await compose(agentsAt(...ports), [...server.flags, '-epochs=1']).done;
  expect([status, server.calls]).toEqual([1, []]);
  expect(stderr).toMatch(/loader 1 on 127\.0\.0\.1.* cannot start: .*ca\.pem/);
});

test("no path, port or profile of the sender's choosing survives in a Plan", () => {
  const files = '-filelist=/x/1 -stats-output=/x/2 -tokenfile=/x/3 -tmpdir=/x/4 -prometheus=:1';
  const plan = restrictedPlan(planOf(`-s3endpoint=s3.test -bucket=b -s3profile=/x/5 ${files}`));
  expect([JSON.stringify(plan).includes('/x/'), plan.stats.prometheus]).toEqual([false, null]);
});

test('names cross the link whole', async () => {
  const builder = new NameTableBuilder();
  for (const name of numbered(70_000, 'dossier-é/shard.tar/')) builder.add(name, name.length % 2 ? 19 : 0);
  const table = builder.build();
  const copy = await receiveNames(sendNames(table.packed));
  const all = (names) => JSON.stringify(Array.from({ length: names.count }, (_, i) => names.path(i)));
  expect(all(copy)).toBe(all(table));
});
