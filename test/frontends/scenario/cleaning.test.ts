import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { statsdFlags } from '../../support/loader.ts';
import { storeWith } from '../../support/store.ts';
import { command, scratch } from '../config/command.ts';

const FILL = 'pctput: 100, maxputs: 5, maxsize: 100';

async function play(stages, { common = '', flags = [] } = {}) {
  const store = await storeWith({ theirs: 'keep' });
  const folder = scratch({
    's.yaml': `version: 1\nflags: {${common}}\nstages:\n${stages.map((stage) => `- ${stage}\n`).join('')}`,
  });
  const env = { XDG_STATE_HOME: folder };
  const args = ['scenario', join(folder, 's.yaml'), `-ip=${store.url}`, '-json', ...statsdFlags(), ...flags];
  const { status, stdout, stderr } = await command(args, env);
  const reads = JSON.parse(stdout).stages.map(({ report }) => Number(report?.at(-1).get.count ?? 0));
  return { status, stderr, reads, store, env, names: await store.names() };
}

const IN_B = { common: 'bucket: b' };

test("the example that fills, reads and cleans spares what was in a user's bucket", async () => {
  const store = await storeWith({ theirs: 'keep' });
  const short = ['total=256KiB', 'duration=200ms', 'workers=2'].flatMap((each) => ['-var', each]);
  const args = [
    '-scenario=examples/fill-read-clean.yaml',
    `-ip=${store.url}`,
    '-bucket=ais://b',
    ...short,
    ...statsdFlags(),
  ];
  expect([(await command(args)).status, await store.names()]).toEqual([0, ['theirs']]);
});

test('no example deletes what it did not write', () => {
  const cleanups = readdirSync('examples')
    .filter((name) => name.endsWith('.yaml'))
    .flatMap((name) => readFileSync(join('examples', name), 'utf8').match(/cleanup: .*/g) ?? []);
  expect(new Set(cleanups)).toEqual(new Set(['cleanup: own']));
});

test.each([
  [
    'a stage that only cleans',
    [
      `flags: {${FILL}, subdir: a}`,
      `flags: {${FILL}, subdir: b}`,
      'flags: {epochs: 1}',
      'flags: {cleanup: own, duration: 0}',
    ],
    IN_B,
    11,
  ],
  ['the last load', [`flags: {${FILL}}`, 'flags: {epochs: 1, cleanup: own}'], IN_B, 6],
  ['the common flags', [`flags: {${FILL}}`, 'flags: {epochs: 1}'], { common: 'bucket: b, cleanup: own' }, 6],
  ['the command line', [`flags: {${FILL}}`, 'flags: {epochs: 1}'], { ...IN_B, flags: ['-cleanup=own'] }, 6],
])("cleanup: own in %s takes every stage's objects, once they have been read", async (_, stages, settings, reads) => {
  const run = await play(stages, settings);
  expect([run.status, Math.max(...run.reads), run.names], run.stderr).toEqual([0, reads, ['theirs']]);
  expect(run.stderr).not.toContain('loader clean');
});

test('a stage in the middle takes only its own, and leaves what a later one reads', async () => {
  const run = await play([`flags: {${FILL}}`, `flags: {${FILL}, cleanup: own}`, 'flags: {epochs: 1}'], IN_B);
  expect([run.reads, run.names.length]).toEqual([[0, 0, 6], 6]);
});

test('a clean-up that was put off still comes after a failure', async () => {
  const run = await play([`flags: {${FILL}}`, 'flags: {epochs: 1, subdir: empty}'], {
    common: 'bucket: b, cleanup: own',
  });
  expect([run.status, run.names]).toEqual([1, ['theirs']]);
});

test('a stage that only cleans reaches each bucket that was written, and destroys those that were made', async () => {
  const run = await play([
    `flags: {${FILL}, bucket: b}`,
    `flags: {${FILL}, bucket: made}`,
    'flags: {cleanup: own, duration: 0}',
  ]);
  expect([run.status, run.names, (await fetch(`${run.store.url}/made`)).status], run.stderr).toEqual([
    0,
    ['theirs'],
    404,
  ]);
});

test('a scenario has one record, so one command takes what all its stages kept', async () => {
  const run = await play([`flags: {${FILL}}`, `flags: {${FILL}, randomname: false}`], IN_B);
  expect(run.stderr.match(/loader clean/g)).toHaveLength(1);
  await command(['clean', '-last'], run.env);
  expect([run.names.length, await run.store.names()]).toEqual([11, ['theirs']]);
});
