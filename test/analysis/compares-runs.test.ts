import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import seedrandom from 'seedrandom';
import { expect, test } from 'vitest';
import { compareRuns } from '../../src/analysis/compare/compare.ts';
import { comparisonText } from '../../src/analysis/compare/comparison-text.ts';
import { noiseMargin } from '../../src/analysis/compare/noise.ts';
import { unpainted } from '../../src/text/format.ts';
import { command, scratch } from '../frontends/config/command.ts';
import { load } from '../support/load.ts';
import { storeWith } from '../support/store.ts';
import { simulatedRun } from './simulated-run.ts';

const TRIALS = 200;
const verdicts = ({ changes }) => Object.fromEntries(changes.map(({ metric, verdict }) => [metric, verdict]));

function pair(before, after = {}, random = seedrandom.alea('pair')) {
  return [simulatedRun(random, before), simulatedRun(random, { ...before, ...after })] as const;
}

function shareOfPairs(before, after, holds) {
  const random = seedrandom.alea('trials');
  return (
    Array.from({ length: TRIALS }, () => compareRuns(...pair(before, after, random))).filter(holds).length / TRIALS
  );
}

test("the margin is Student's: 2.228 standard errors for 10 degrees of freedom at 5%", () => {
  const side = { mean: 0, variance: 2, freedom: 5 };
  expect(noiseMargin(side, side, 0.05) / 2).toBeCloseTo(2.228, 3);
});

test.each([
  [5, 0],
  [10, 0.5],
  [60, 0],
  [60, 0.8],
  [300, 0.95],
])('runs of %i s with a correlation of %d rarely differ by chance', (seconds, correlation) => {
  // 5%, and two standard errors of so many trials.
  expect(shareOfPairs({ seconds, correlation }, {}, ({ stands_out }) => stands_out)).toBeLessThanOrEqual(0.08);
});

test.each([
  [10, 0],
  [60, 0.5],
  [300, 0.8],
])('runs of %i s with a correlation of %d show a rise of three tenths', (seconds, correlation) => {
  const isFound = (comparison) => verdicts(comparison).mean === 'worse';
  expect(shareOfPairs({ seconds, correlation }, { slowdown: 1.3 }, isFound)).toBeGreaterThanOrEqual(0.9);
});

test('each figure is judged in its own direction, and one that no segment keeps is not judged', () => {
  const comparison = compareRuns(...pair({ noise: 0 }, { slowdown: 0.5, errors: 500 }));
  expect(comparison.changes.map(({ metric, change_percent, verdict }) => [metric, change_percent, verdict])).toEqual([
    ['throughput', 100, 'better'],
    ['ops', 100, 'better'],
    ...['mean', 'p50', 'p90', 'p99'].map((metric) => [metric, -50, 'better']),
    ...['p999', 'first_byte.mean', 'first_byte.p99'].map((metric) => [metric, -50, 'not_tested']),
    ['errors', null, 'not_tested'],
    ['error_rate', null, 'worse'],
  ]);
});

test("a step within a histogram's resolution is noise, however steady the runs", () => {
  expect(verdicts(compareRuns(...pair({ noise: 0 }, { slowdown: 1.008 }))).p50).toBe('within_noise');
});

test('four seconds are too short to tell, whatever the change', () => {
  const comparison = compareRuns(...pair({ seconds: 4 }, { slowdown: 10 }));
  expect([comparison.stands_out, verdicts(comparison).mean]).toEqual([false, 'too_short']);
  expect(comparisonText(comparison, unpainted)).not.toMatch(/No change stands out/);
});

test('a run of nothing has no data, and settings stay text', () => {
  const [before, after] = pair({});
  const empty = { ...after, total: { ...after.total, operations: {} }, windows: {}, segments: [] };
  const comparison = compareRuns(
    { ...before, settings: { same: '1', constructor: 'a\x1b[2J' } },
    { ...empty, settings: { same: '1' } },
  );
  expect(new Set(Object.values(verdicts(comparison)))).toEqual(new Set(['no_data']));
  expect(comparison.settings).toEqual([{ name: 'constructor', before: 'a\x1b[2J', after: null }]);
  expect(comparisonText(comparison, unpainted)).toMatch(/constructor +a\\x1b\[2J +-\n/);
});

test('the command compares two saved runs', async () => {
  const { ais } = await storeWith();
  const paths = ['a', 'b'].map((name) => join(scratch(), name));
  const writes = ['-pctput=100', '-maxputs=9', '-minsize=1', '-maxsize=1'];
  const runs = await Promise.all(
    paths.map((path, i) => load(ais, writes, `-numworkers=${i + 1}`, `-benchdata=${path}`)),
  );
  const { format_version, settings, changes } = JSON.parse((await command(['cmp', ...paths, '-json'])).stdout);
  expect(format_version).toBe(1);
  expect(settings).toContainEqual({ name: 'numworkers', before: '1', after: '2' });
  const [before, after] = runs.map(({ totals }) => totals.put.p99_latency);
  expect(changes.find(({ metric }) => metric === 'p99')).toMatchObject({ operation: 'put', before, after });
  expect(await command(['cmp', paths[0]])).toMatchObject({ status: 2, stderr: expect.stringMatching(/two files/) });
});

test('the JSON keeps every key of version 1', () => {
  const keysOf = ({ before, settings, changes, ...rest }) => [rest, before, settings[0], changes[0]].map(Object.keys);
  const [before, after] = pair({});
  const sample = JSON.parse(readFileSync('test/fixtures/cmp-v1.json', 'utf8'));
  expect(keysOf(compareRuns(before, { ...after, settings: { seed: '1' } }))).toEqual(
    keysOf(sample).map((keys) => expect.arrayContaining(keys)),
  );
});
