import { chmodSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { serveTransient } from '../../../src/frontends/config/transient.ts';
import { command, scratch } from './command.ts';

function rendezvous() {
  const home = scratch();
  const place = { env: { XDG_RUNTIME_DIR: home, HOME: home }, uid: process.getuid() };
  const set = (...args) => command(['config', 'set', '-transient', ...args], place.env);
  return { home, place, set, folder: join(home, `loader-${place.uid}`) };
}

test('a change reaches the composer whole, and nothing is saved or left', async () => {
  const { home, place, set, folder } = rendezvous();
  const changes = [];
  const close = await serveTransient(place, 7, (change) => void changes.push(change));
  expect((await set('numworkers=64', 'statsinterval=5', 'trace-http=true')).status).toBe(0);
  expect((await set('numworkers=1', 'pctput=5')).stderr).toMatch(/pctput cannot change during a run/);
  expect(changes).toEqual([{ workers: 64, intervalMs: 5000, tracing: true }]);
  expect(statSync(folder).mode & 0o777).toBe(0o700);
  await close();
  expect([readdirSync(home).length, readdirSync(folder)]).toEqual([1, []]);
  expect(await set('numworkers=1')).toMatchObject({ status: 1, stderr: expect.stringMatching(/no composer/) });
});

test('several composers are told apart, and a refusal comes back', async () => {
  const { place, set } = rendezvous();
  onTestFinished(await serveTransient(place, 7, () => {}));
  onTestFinished(await serveTransient(place, 8, () => Promise.reject(new Error('not yet'))));
  expect((await set('numworkers=2')).stderr).toMatch(/-composer=7 or -composer=8/);
  expect((await set('numworkers=2', '-composer=7')).status).toBe(0);
  expect((await set('numworkers=2', '-composer=8')).stderr).toMatch(/composer 8 .*: not yet/);
});

test('a folder that others may enter is not used', async () => {
  const { place, set, folder } = rendezvous();
  await set('numworkers=2');
  chmodSync(folder, 0o777);
  await expect(serveTransient(place, 7, () => {})).rejects.toThrow(/not a folder private to you/);
});
