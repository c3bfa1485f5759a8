import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { cleanEnv, MAIN, runLoader, startLoader } from '../support/loader.ts';

const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

test.each(['usage', '--help', 'help flags'])('%j prints the usage', async (line) => {
  const { status, stdout, stderr } = await runLoader(line.split(' '));
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toMatch(/Examples:.*Commands:.*-pctput=PERCENT/s);
});

test('the help opens with one screen, whose topics lead to every flag once', async () => {
  const { stdout } = await runLoader(['help']);
  expect((await runLoader([])).stdout).toBe(stdout);
  const lines = stdout.split('\n');
  expect(lines.length).toBeLessThanOrEqual(24);
  expect(lines.filter(({ length }) => length > 80)).toEqual([]);
  const topics = lines.flatMap((line) => /^ {2}([a-z]+) {2,}[A-Z]/.exec(line)?.[1] ?? []);
  const flagsOf = async (topic) => (await runLoader(['help', topic])).stdout.match(/^ {2}-[\w.-]+/gm) ?? [];
  const byTopic = await Promise.all(topics.filter((topic) => topic !== 'flags').map(flagsOf));
  expect(byTopic.flat().sort()).toEqual((await flagsOf('flags')).sort());
});

test("a flag's name leads to its topic, and a misspelt topic to a suggestion", async () => {
  expect((await runLoader(['help', 'readlen'])).stdout).toMatch(/^Ranges.*-readlen=SIZE/s);
  expect(await runLoader(['help', 'swep'])).toMatchObject({ status: 2, stderr: expect.stringContaining('help sweep') });
});

test.each(['help store', 'store -h'])('%j prints the help of the store', async (line) => {
  expect((await runLoader(line.split(' '))).stdout).toMatch(/Usage: loader store.*-memory=SIZE/s);
});

test('the version is printed after flags, and through a symlink named aisloader', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'loader-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const link = join(folder, 'aisloader');
  symlinkSync(MAIN, link);
  const expected = `version ${version} (loader)\n`;
  expect(execFileSync(process.execPath, [link, 'version'], { encoding: 'utf8', env: cleanEnv() })).toBe(expected);
  expect((await runLoader(['-quiet', 'version'])).stdout).toBe(expected);
});

test.each([
  ['-getloaderid', '0x0\n'],
  ['-loaderid=loaderstring -loaderidhashlen=8 -getloaderid', '0xdb\n'],
])('%s prints %j', async (line, stdout) => {
  expect(await runLoader(line.split(' '))).toMatchObject({ status: 0, stdout, stderr: '' });
});

test.each([
  ['stroe', 'Did you mean "loader store"?'],
  ['pctput=30', 'A flag starts with a plain dash: -pctput.'],
  ['store -port=0 -memroy=1G', 'Did you mean -memory?'],
  ['-embedded -cleanup false', 'Write -cleanup=false: alone, -cleanup means true.'],
])('%j gets status 2, the cause and a hint', async (line, hint) => {
  const { status, stdout, stderr } = await runLoader(line.split(' '));
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr.split('\n')).toEqual([expect.stringMatching(/^loader: /), hint, '']);
});

test('a reader that has left is no failure', async () => {
  const { child, done } = startLoader(['help']);
  child.stdout.destroy();
  expect(await done).toMatchObject({ status: 0, stderr: '' });
});

test('the store prints its URL first, and ends cleanly on SIGTERM', async () => {
  const { child, done, waitFor } = startLoader(['store', '-port=0']);
  onTestFinished(() => void child.kill('SIGKILL'));
  const [url] = await waitFor(/^http:\/\/127\.0\.0\.1:\d+(?=\n)/);
  expect((await fetch(`${url}/v1/buckets/missing`, { method: 'HEAD' })).status).toBe(404);
  child.kill('SIGTERM');
  expect(await done).toMatchObject({ status: 0, stdout: `${url}\n` });
});

test('a load outlives SIGHUP, and reports on SIGINT', async () => {
  const args = '-embedded -pctput=50 -maxsize=1k -threads=1 -duration=0 -stoppable -statsinterval=1 -json';
  const { child, done, waitFor } = startLoader(args.split(' '));
  onTestFinished(() => void child.kill('SIGKILL'));
  await waitFor(/start_time/);
  child.kill('SIGHUP');
  child.kill('SIGINT');
  const { status, stdout, stderr } = await done;
  expect(status).toBe(0);
  expect(stderr).toContain('Stopping');
  expect(Number(JSON.parse(stdout).at(-1).put.count)).toBeGreaterThan(0);
});
