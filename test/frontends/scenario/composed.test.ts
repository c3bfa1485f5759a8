import { readdirSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cleanEnv, SPARE_STATSD } from '../../support/loader.ts';
import { storeWith } from '../../support/store.ts';
import { command, scratch } from '../config/command.ts';

const STAGES = `version: 1
stages:
  - {name: fill, flags: {pctput: 100, maxputs: 10, maxsize: 1KiB}}
  - {name: read, loaders: 1, flags: {epochs: 1}}
`;

async function fleetIn(folder, hosts = {}) {
  const store = await storeWith({ a: 'x' });
  const fleet = { ip: store.url, bucket: 'ais://b', cleanup: false, threads: 1, ...SPARE_STATSD };
  writeFileSync(join(folder, 'c.yaml'), JSON.stringify({ version: 1, fleet, hosts }));
  return cleanEnv({ LOADER_CONFIG: join(folder, 'c.yaml'), XDG_RUNTIME_DIR: folder });
}

test("a composer's stages take their own loaders and folders, and each host its overrides", async () => {
  const folder = scratch({ 's.yaml': STAGES });
  const env = await fleetIn(folder, { [hostname()]: { numworkers: 3 } });
  const args = ['compose', '-local=2', `-scenario=${folder}/s.yaml`, `-output-dir=${folder}/out`, '--', '-json'];
  const { stdout, status } = await command(args, env);
  const [fill, read] = JSON.parse(stdout).stages.map(({ report }) => report.at(-1));
  expect([status, fill.put.count, fill.workers, read.get.count]).toEqual([0, '10', 6, '11']);
  const filesOf = (stage) => readdirSync(join(folder, 'out', stage)).length;
  expect([filesOf('01-fill'), filesOf('02-read-loaders-1')]).toEqual([2, 1]);
});

test('more loaders than the fleet has are refused beforehand', async () => {
  const args = ['compose', '-local=3', '-scenario=examples/scale-out.yaml', '--', '-embedded', '-dry-run'];
  expect((await command(args)).stderr).toMatch(/line \d+ .* wants 4 loaders, and the fleet has 3/);
});

test('-transient reaches a running composer', async () => {
  const folder = scratch();
  const env = await fleetIn(folder);
  const args = ['compose', '-local=1', '--', '-json', '-numworkers=1', '-duration=50s', '-statsinterval=600'];
  const run = command(args, env, ({ stdout }, signal) => {
    // Only the new interval and tracing can bring this.
    if (stdout.includes('"trace"')) signal('SIGINT');
  });
  const set = ['config', 'set', '-transient', 'statsinterval=1', 'trace-http=true', 'numworkers=2'];
  await expect.poll(async () => (await command(set, env)).status, { timeout: 40_000, interval: 200 }).toBe(0);
  expect(JSON.parse((await run).stdout).at(-1).ended_by).toBe('interrupt');
  expect(readdirSync(join(folder, `loader-${process.getuid()}`))).toEqual([]);
});
