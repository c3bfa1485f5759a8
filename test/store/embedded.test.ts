import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { startEmbeddedStore } from '../../dist/src/store/embedded.js';
import { send } from './client.ts';

const health = (url) =>
  send(url, 'GET', '/v1/health').then(
    ({ status }) => status,
    (error) => error.code,
  );

test('it serves on loopback until it is closed', async () => {
  const said = [];
  const store = await startEmbeddedStore((text) => said.push(text));
  onTestFinished(() => store.close());
  expect(store.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  expect(await health(store.url)).toBe(200);
  await store.close();
  expect(await health(store.url)).toBe('ECONNREFUSED');
  expect(said).toEqual([]);
});

test("it outlives signals to its parent's group, but not its parent", async () => {
  const script = `
    import { startEmbeddedStore } from '${new URL('../../dist/src/store/embedded.js', import.meta.url)}';
    for (const signal of ['SIGINT', 'SIGHUP', 'SIGTERM']) process.on(signal, () => console.log(signal));
    console.log((await startEmbeddedStore(console.log)).url);`;
  const parent = spawn(process.execPath, ['--input-type=module', '--eval', script], { detached: true });
  onTestFinished(() => void parent.kill('SIGKILL'));
  const nextLine = async () => String((await once(parent.stdout, 'data'))[0]).trim();
  const url = await nextLine();
  for (const signal of ['SIGINT', 'SIGHUP', 'SIGTERM']) {
    process.kill(-parent.pid, signal);
    expect(await nextLine()).toBe(signal);
    expect(await health(url)).toBe(200);
  }
  parent.kill('SIGKILL');
  await expect.poll(() => health(url), { timeout: 30_000 }).toBe('ECONNREFUSED');
});
