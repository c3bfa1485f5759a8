import fc from 'fast-check';
import { expect, test } from 'vitest';
import { buildPlan } from '../../src/frontends/flags/build-plan.ts';
import { LOAD_TABLE } from '../../src/frontends/flags/load-table.ts';
import { parseCommandLine } from '../../src/plan/option-table.ts';
import { WORKLOADS } from '../faults/workloads.ts';
import { allowRefusal, fuzz, mutateText, TEXTS, TIME_LIMIT_MS } from './mutate.ts';

const NAMES = Object.keys(LOAD_TABLE.options);
const TARGETS = ['-ip=10.0.0.{1...3} -bucket=ais://b -cleanup=false', '-s3endpoint=https://[::1]:9/s3 -bucket=s3://b'];
const LINES = [
  ...LOAD_TABLE.examples.map(({ args }) => args.replace(/^(train|checkpoint|kvcache|model-load)/, '-workload=$1')),
  ...TARGETS.flatMap((target) => Object.values(WORKLOADS).map(({ flags }) => [target, ...flags].join(' '))),
];
const VALUES = ['1', '2', '100', '0x10', '1ns', '1h30m', '576h', '1.5G', '7PiB', '50%', 'a/b', ':80', 'http://a:1/b'];
const STRUCTURED = ['{"mirror":{"copies":2}}', 'get.p99<10ms', 'put.errors<1%', 'ais://@a#b/c', 'a,b', 'h{1...9}'];

/** Planning contacts nothing, so any address may appear here. */
function planOrRefuse(flags) {
  try {
    const plan = buildPlan(flags(), { env: {}, cores: 4, warn() {} });
    // A Plan travels as JSON, which would turn these into null.
    JSON.stringify(plan, (key, value) => {
      if (typeof value === 'number') expect(Number.isFinite(value), `${key} is ${value}`).toBe(true);
      return value;
    });
    return true;
  } catch (error) {
    allowRefusal(error);
    return false;
  }
}

/** A planner that refused everything, or nothing, would pass the rest. */
function expectBoth(outcomes) {
  expect(outcomes.filter(Boolean).length / outcomes.length).toSatisfy((share) => share > 0.02 && share < 0.98);
}

function takes(type, text) {
  try {
    return type.parse(text) !== undefined;
  } catch (error) {
    return allowRefusal(error);
  }
}

function anyFlag(dice) {
  const name = dice.pick(NAMES);
  const { type } = LOAD_TABLE.options[name];
  const texts = [...VALUES, ...STRUCTURED, ...TEXTS, ...(type.choices ?? []), 'true', 'false'];
  const value = dice.pick(texts.filter((text) => takes(type, text))) ?? '';
  return `-${name}=${dice.chance(0.3) ? mutateText(value, dice) : value}`;
}

test('a damaged command line gives a plan or a usage error', { timeout: TIME_LIMIT_MS }, async () => {
  const outcomes = [];
  await fuzz(
    1500,
    (dice) => [
      ...dice
        .pick(LINES)
        .split(' ')
        .map((arg) => (dice.chance(0.08) ? mutateText(arg, dice) : arg)),
      ...Array.from({ length: dice.below(4) }, () => anyFlag(dice)),
    ],
    (args) => void outcomes.push(planOrRefuse(() => parseCommandLine(LOAD_TABLE, args).flags)),
  );
  expectBoth(outcomes);
});

test('so does any value that a program may pass', { timeout: TIME_LIMIT_MS }, async () => {
  const outcomes = [];
  const wild = fc.oneof(fc.anything({ withBigInt: true, maxDepth: 1 }), fc.double(), fc.string({ unit: 'binary' }));
  const value = fc.oneof({ arbitrary: wild, weight: 3 }, fc.oneof(fc.nat(100), fc.boolean()));
  const options = fc.dictionary(fc.constantFrom(...NAMES), value, { minKeys: 1, maxKeys: 2 });
  await fuzz(
    400,
    (dice) => ({ options: fc.sample(options, { seed: dice.below(2 ** 31), numRuns: 1 })[0], shown: 'options' }),
    ({ options }) =>
      void outcomes.push(planOrRefuse(() => ({ bucket: 'ais://b', cleanup: false, duration: '1s', ...options }))),
  );
  expectBoth(outcomes);
});
