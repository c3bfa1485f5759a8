import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SPARE_STATSD } from '../../support/loader.ts';
import { storeWith } from '../../support/store.ts';
import { command, scratch } from '../config/command.ts';

const STATSD = Object.entries(SPARE_STATSD).map(([name, value]) => `-${name}=${value}`);

test('the stages share one embedded store and bucket, and write one JSON document', async () => {
  const args = [
    '-scenario=test/fixtures/scenario/version-1.yaml',
    '-var',
    'workers=2',
    '-embedded',
    '-json',
    ...STATSD,
  ];
  const { status, stdout, stderr } = await command(args);
  const totals = JSON.parse(stdout).stages.map(({ report }) => report?.at(-1));
  expect(totals.map((each) => each && [each.put.count, each.get.count])).toEqual([
    ['20', '0'],
    ['20', '0'],
    ['0', '40'],
    undefined,
  ]);
  expect(stderr).toMatch(/Destroyed ais:.*\nread workers=2 +done +GET +\S+ +40 /s);
  expect(status).toBe(0);
});

async function runAround(stage, watch) {
  const store = await storeWith({ a: 'x' });
  const text = `version: 1\nstages:\n- flags: ${stage}\n- name: next\n- {always: true, flags: {cleanup: all, duration: 0}}\n`;
  const path = join(scratch({ 's.yaml': text }), 's.yaml');
  const args = ['scenario', path, `-ip=${store.url}`, '-bucket=ais://b', '-numworkers=1', '-json', ...STATSD];
  const { status, stdout } = await command(args, {}, watch);
  return { status, statuses: JSON.parse(stdout).stages.map((each) => each.status), names: await store.names() };
}

test('a failure skips all but the clean-up', async () => {
  expect(await runAround('{subdir: empty}')).toEqual({
    status: 1,
    statuses: ['failed', 'skipped', 'done'],
    names: null,
  });
});

test('so does an interrupt', async () => {
  let sent = false;
  const interrupt = ({ stderr }, signal) => {
    if (sent || !stderr.includes('Found 1')) return;
    sent = true;
    signal('SIGINT');
  };
  const outcome = await runAround('{duration: 50s}', interrupt);
  expect(outcome).toEqual({ status: 1, statuses: ['interrupted', 'skipped', 'done'], names: null });
});
