import { existsSync, readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { load } from '../support/load.ts';
import { FAKE_AWS, parseRun, runLoader, SPARE_STATSD, startLoader } from '../support/loader.ts';
import { storeWith } from '../support/store.ts';
import { analyze, fileWith, newPath } from './saved-files.ts';

const MIX = ['-numworkers=2', '-pctput=40', '-pctstat=20', '-minsize=1KiB', '-maxsize=8KiB'];
const KEYS = [
  'count',
  'bytes',
  'objects',
  'errors_by_kind',
  'min_latency',
  'max_latency',
  'p50_latency',
  'p99_latency',
];
const essence = (report) => ({ ...Object.fromEntries(KEYS.map((key) => [key, report[key]])), mean: report.latency });

async function expectAgreement(totals, ...paths) {
  expect(Number(totals.put.count)).toBeGreaterThan(0);
  for (const path of paths) {
    const analysis = await analyze(path);
    expect(analysis.cut_short).toBe(false);
    for (const kind of ['put', 'get', 'stat'].filter((kind) => totals[kind].count !== '0')) {
      expect(essence(analysis[kind])).toEqual(essence(totals[kind]));
      expect(analysis[kind].first_byte).toEqual(totals[kind].first_byte);
    }
    expect(analysis.by_size.map(({ put }) => put?.count)).toEqual(totals.by_size.map(({ put }) => put?.count));
  }
}

test("a run's totals, its -benchdata and its -oplog agree", async () => {
  const { s3 } = await storeWith({ a: 'first' });
  const [saved, log] = [newPath(), newPath()];
  const { totals } = await load(s3, MIX, '-cleanup=false', '-maxputs=60', `-benchdata=${saved}`, `-oplog=${log}`);
  await expectAgreement(totals, saved, log);
  const { settings, seed } = await analyze(saved);
  expect(settings).toMatchObject({ numworkers: '2', pctput: '40', maxsize: '8KiB', bucket: 's3://b', seed });
  expect(readFileSync(saved, 'utf8')).not.toContain(FAKE_AWS.AWS_SECRET_ACCESS_KEY);
});

test('they agree for a fleet', async () => {
  const { ais } = await storeWith({ a: 'first' });
  const [saved, log] = [newPath(), newPath()];
  const files = [`-benchdata=${saved}`, `-oplog=${log}`, `-statsdport=${SPARE_STATSD.statsdport}`];
  const args = ['compose', '-local=2', '--', ...ais, ...MIX, '-threads=1', '-maxputs=60', '-json', ...files];
  await expectAgreement(parseRun(await runLoader(args)).totals, saved, log);
  expect((await analyze(saved)).fleet.loaders).toHaveLength(2);
  expect((await analyze(log)).settings.numworkers).toBe('4');
});

test('after kill -9, what was written opens, marked as cut short', async () => {
  const { ais } = await storeWith({ a: 'first' });
  const saved = newPath();
  const { child, done } = startLoader([...ais, '-numworkers=1', '-pctput=0', '-duration=1m', `-benchdata=${saved}`]);
  const hasTick = () => expect(readFileSync(saved, 'utf8')).toMatch(/"count":[1-9].*\n/);
  await vi.waitFor(hasTick, { timeout: 25_000 }).finally(() => child.kill('SIGKILL'));
  await done;
  const { get, cut_short } = await analyze(saved);
  expect([Number(get.count) > 0, cut_short]).toEqual([true, true]);
});

test('a file that cannot be written stops the run before the load', async () => {
  const { ais, names } = await storeWith();
  const { status, stderr } = await runLoader([...ais, '-pctput=100', '-maxputs=1', `-benchdata=${fileWith('')}/run`]);
  expect([status, stderr, await names()]).toEqual([1, expect.stringContaining('cannot write the results'), []]);
});

test("a scenario's stages each get their own files", async () => {
  const { ais } = await storeWith();
  const stage = (name, puts) =>
    `  - {name: ${name}, flags: {pctput: 100, maxputs: ${puts}, minsize: 1, maxsize: 1, numworkers: 1}}\n`;
  const scenario = fileWith(`version: 1\nstages:\n${stage('one', 2)}${stage('two', 3)}`);
  const base = newPath();
  const { stderr } = await runLoader([
    ...ais,
    `-scenario=${scenario}`,
    `-benchdata=${base}.jsonl`,
    `-oplog=${base}.csv.zst`,
  ]);
  expect(existsSync(`${base}-01-one.jsonl`), stderr).toBe(true);
  expect((await analyze(`${base}-01-one.csv.zst`)).put.count).toBe('2');
  expect((await analyze(`${base}-02-two.jsonl`)).put.count).toBe('3');
});
