import fc from 'fast-check';
import { expect, test } from 'vitest';
import { curveSets, curvesAlong, kneeOf } from '../../dist/src/analysis/curves/curves.js';
import { sweepCsv, sweepText } from '../../dist/src/analysis/curves/sweep-table.js';
import { measuredScale } from '../../dist/src/analysis/report/curve-chart.js';
import { renderBlocks } from '../../dist/src/analysis/report/page.js';
import { HOSTILE, madeUpRun, stats } from './report/made-up-run.ts';

const runOf = (rate, settings, more = {}) => ({ ...madeUpRun([{ get: stats(rate, 10) }], { settings }), ...more });
const kneeAmong = (xs, ys) =>
  kneeOf(
    xs.map((x, i) => [x, ys[i]]),
    ([x]) => x,
    ([, y]) => y,
  )?.[0];

test.each([
  [[1, 2, 4, 8], [10, 20, 40, 80], undefined],
  [[10, 11, 12], [100, 110, 120], undefined],
  [[1, 2, 4, 8], [10, 20, 22, 24], 2],
  // Three doublings at 15% each allow 52% more.
  [[1, 8, 64], [100, 800, 1200], 8],
  [[1, 8, 64], [100, 800, 1220], undefined],
  [[1, 2, 4, 8], [50, 50, 100, 60], 4],
  [[1, 2], [0, 0], undefined],
])('at %j, the rates %j have their knee at %s', (xs, ys, knee) => {
  expect(kneeAmong(xs, ys)).toBe(knee);
});

test('a store that scales up to a ceiling has its knee where it reaches that', () => {
  const property = fc.property(fc.integer({ min: 0, max: 9 }), fc.integer({ min: 1, max: 1e6 }), (power, each) => {
    const xs = Array.from({ length: 11 }, (_, i) => 2 ** i);
    return (
      kneeAmong(
        xs,
        xs.map((x) => each * Math.min(x, 2 ** power)),
      ) ===
      2 ** power
    );
  });
  fc.assert(property, { seed: 17 });
});

test('an axis holds every value, with rising ticks', () => {
  const values = fc.array(fc.oneof(fc.constant(0), fc.double({ min: 0.01, max: 1e12, noNaN: true })), { minLength: 1 });
  const property = fc.property(values, fc.constantFrom('bytesPerSecond', 'perSecond', 'latency'), (all, unit) => {
    const { place, ticks } = measuredScale('', unit, all, 'y');
    expect(all.map(place).filter((at) => !(at >= 0 && at <= 1 + 1e-9))).toEqual([]);
    expect(ticks.length).toBeGreaterThan(1);
    expect(ticks.every(([value], i) => i === 0 || value > ticks[i - 1][0])).toBe(true);
  });
  fc.assert(property, { seed: 17 });
});

const GRID = ['1MiB', '4KiB'].flatMap((size) =>
  [64, 8, 1, 16, 2].map((workers) =>
    runOf(100 * Math.min(workers, 8), {
      numworkers: String(workers),
      threads: String(Math.min(2, workers)),
      minsize: size,
      maxsize: size,
      bucket: `random-${size}-${workers}`,
      seed: `${workers}${size.length}${size[0]}`,
    }),
  ),
);

test('saved runs give their own axes, in the order of the values', () => {
  const [set] = curveSets(GRID);
  expect(set.axes.map(({ name, values }) => `${name}=${values}`)).toEqual([
    'numworkers=1,2,8,16,64',
    'objsize=4KiB,1MiB',
  ]);
  expect(set.following).toEqual(['threads', 'bucket']);
  const curves = curvesAlong(set.main, set);
  expect(
    curves.map(({ name, points, knee }) => [name, points.map(({ rate }) => rate), knee.run.settings.numworkers]),
  ).toEqual(['objsize=4KiB', 'objsize=1MiB'].map((name) => [name, [100, 200, 800, 800, 800], '8']));
});

test('runs with the same settings are lines of their own, and those with no difference are named', () => {
  const [repeated] = curveSets([1, 2, 1, 2].map((workers) => runOf(workers, { numworkers: String(workers) })));
  expect(curvesAlong(repeated.main, repeated).map(({ name }) => name)).toEqual(['repeat=1', 'repeat=2']);
  const [same] = curveSets(['a', 'b'].map((name) => runOf(1, {}, { name })));
  expect(same.main.values).toEqual(['a', 'b']);
});

test('a page of many runs has only curves, with each dot in its place', () => {
  const { curves, results } = renderBlocks(GRID);
  expect(results).toBe('');
  expect(curves).toContain('GET reached 800.0MiB/s');
  const [first] = curves.split('</figure>');
  const knees = [...first.matchAll(/class="knee" cx="([\d.]+)%" cy="([\d.]+)%"/g)].map(([, x, y]) => [+x, +y]);
  // 8 is half way from 1 to 64 by factors, and 800 MiB/s is the top of the axis. The last is the legend's.
  expect(knees).toEqual([
    [50, 0],
    [50, 0],
    [50, 50],
  ]);
});

test("a point that the loader limited is marked everywhere, and users' values stay text", () => {
  const runs = ['=1+1', HOSTILE].map((subdir, i) =>
    runOf(100, {}, { swept: { subdir }, reported: { client: { saturated: i === 0, threads: [] } } }),
  );
  const outcomes = runs.map((run) => ({ values: run.swept, status: 'done', run }));
  expect(sweepCsv(outcomes).split('\n')[1]).toBe("'=1+1,GET,100,104857600,10,10,0,false,true");
  const lines = sweepText(outcomes, 80).split('\n');
  expect([lines[1].endsWith('loader'), lines[2].endsWith('loader')]).toEqual([true, false]);
  expect(Math.max(...lines.slice(0, 3).map(({ length }) => length))).toBeLessThanOrEqual(80);
  const { curves } = renderBlocks(runs);
  expect(curves).toMatch(/class="hollow"[^>]*><title>subdir==1\+1/);
  expect(curves).not.toContain('<img');
});
