import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { expect, onTestFinished, test } from 'vitest';
import { readRun } from '../../dist/src/analysis/read-run.js';
import { renderBlocks } from '../../dist/src/analysis/report/page.js';
import { makeCertificates } from '../access/certificates.ts';
import { runHere } from '../access/running.ts';
import { command, newPath } from '../analysis/saved-files.ts';
import { fileWith } from '../input/temp-file.ts';
import { load } from '../support/load.ts';
import { parseRun, runLoader, startLoader, statsdFlags } from '../support/loader.ts';
import { httpServer, listen, numbered, recordingServer } from '../support/servers.ts';
import { storeWith } from '../support/store.ts';

const certificates = makeCertificates();
const warningsIn = (text) => [...text.matchAll(/^Warning: (.*)$/gm)].map(([, warning]) => warning);
const textOf = (html) => html.replace(/<[^>]*>/g, '').replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));

test("a sizing run's warnings are the same in the terminal, the JSON, the saved run and the page", async () => {
  const [store, path] = [await storeWith(null), newPath()];
  const job = ['-model=retinanet', '-scale=0.001', '-objects=96', '-epochs=1', '-find-max', '-pass-mark=1'];
  const { stderr, totals } = parseRun(
    await runLoader(['train', ...statsdFlags(), ...store.ais, ...job, '-threads=1', '-json', `-benchdata=${path}`]),
  );
  const run = await readRun(path);
  const page = textOf(Object.values(renderBlocks([run])).join(' '));
  expect(totals.warnings).toContainEqual(expect.stringContaining('cache'));
  expect(totals.warnings).toEqual(expect.arrayContaining(warningsIn(stderr)));
  expect(run.warnings).toEqual(totals.warnings);
  for (const output of [stderr, page, (await command('analyze', path)).stdout])
    for (const warning of totals.warnings) expect(output).toContain(warning);
  expect(page).toContain('retinanet on b200 at -scale=0.001, pytorch data loader');
  expect(totals.train).toMatchObject({ accelerator: 'b200', scale: 0.001, data_loader: 'pytorch' });
  // The last trial had read every name.
  expect(totals.repeat_share).toBe(1);

  const lines = readFileSync(path, 'utf8').trimEnd().split('\n');
  writeFileSync(path, `${lines.slice(0, -1).join('\n')}\n`);
  expect((await readRun(path)).warnings).toContainEqual(expect.stringContaining('cache'));
});

test.each([1, 2])('a name that -filelist repeats counts as a repeat, with %i threads', async (threads) => {
  const server = await recordingServer({ names: numbered(6) });
  const list = fileWith([...numbered(6), 'object-0', 'object-0'].join('\n'));
  const { totals } = await load(server.flags, `-filelist=${list}`, '-epochs=1', '-numworkers=2', `-threads=${threads}`);
  expect([totals.get.count, totals.repeat_share]).toEqual(['8', 2 / 8]);
});

test('an endpoint that redirects from http to https is noticed', async () => {
  const secure = await listen(
    createServer(certificates.server, (_, response) => response.end('x')),
    'https',
  );
  const plain = await httpServer(({ url }, response) => response.writeHead(307, { Location: secure.url + url }).end());
  const options = { s3endpoint: plain.url, bucket: 's3://b', filelist: fileWith(numbered(5).join('\n')), epochs: 1 };
  const env = { AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b', AIS_CLIENT_CA: certificates.path('ca.crt') };
  const { totals, failure } = await runHere(options, env);
  expect(totals?.warnings, failure).toContainEqual(expect.stringMatching(/redirected 5 requests from http to https/));
  expect((await runHere({ ...options, s3endpoint: secure.url }, env)).said).not.toContain('redirected');
});

test.each([
  ['alone', []],
  ['in a fleet', ['compose', '-local=2', '--']],
])('a StatsD that was named and is not there is said once, %s', async (_, launch) => {
  // A connected socket keeps its port, and refuses datagrams from anyone but its peer.
  const deaf = createSocket('udp4');
  onTestFinished(() => void deaf.close());
  await once(deaf.bind(0, '127.0.0.1'), 'listening');
  deaf.connect(deaf.address().port, '127.0.0.1');
  await once(deaf, 'connect');
  const server = await recordingServer({ names: numbered(5) });
  const statsd = ['-statsdip=127.0.0.1', `-statsdport=${deaf.address().port}`, '-statsinterval=1'];
  const { status, stderr, totals } = parseRun(
    await runLoader([...launch, ...server.flags, ...statsd, '-rate=10', '-duration=3s', '-threads=1', '-json']),
  );
  const said = [warningsIn(stderr), totals.warnings].map((all) => all.filter((text) => text.includes('StatsD')).length);
  expect([status, said], stderr).toEqual([0, [1, 1]]);
});

test('cmp shows the number of loaders, and what was changed during a run', async () => {
  const server = await recordingServer({ names: numbered(5) });
  const [one, three] = [newPath(), newPath()];
  const flags = [...server.flags, ...statsdFlags(), '-rate=30', '-threads=1', '-seed=1'];
  await runLoader(['compose', '-local=1', '--', ...flags, '-duration=1s', `-benchdata=${one}`]);
  const before = server.calls.length;
  const fleet = startLoader(['compose', '-local=3', '--', ...flags, '-duration=4s', `-benchdata=${three}`]);
  await expect.poll(() => server.calls.length, { timeout: 40_000 }).toBeGreaterThan(before + 5);
  fleet.child.kill('SIGHUP');
  await fleet.done;
  const { settings } = JSON.parse((await runLoader(['cmp', one, three, '-json'])).stdout);
  expect(settings).toContainEqual({ name: 'loaders', before: '1', after: '3' });
  expect(settings).toContainEqual({
    name: 'trace-http changed to',
    before: null,
    after: expect.stringMatching(/^true/),
  });
  expect((await runLoader(['cmp', one, three])).stdout).toMatch(/^ *loaders +1 +3$/m);
});
