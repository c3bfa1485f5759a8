import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../bad-day/rough-run.ts';
import { cleanEnv, MAIN, parseRun, statsdFlags } from '../support/loader.ts';

const LOAD = ['-embedded', '-pctput=100', '-maxputs=3', '-maxsize=1k', '-json'];
const runAs = (main) =>
  parseRun(spawnSync(process.execPath, [main, ...LOAD, ...statsdFlags()], { env: cleanEnv(), encoding: 'utf8' }));

test('a link to the command runs a load', () => {
  const link = join(scratchFolder(), 'aisloader');
  symlinkSync(MAIN, link);
  const run = spawnSync(link, [...LOAD, ...statsdFlags()], { env: cleanEnv(), encoding: 'utf8' });
  expect(parseRun(run)).toMatchObject({ status: 0, totals: { put: { count: '3' } } });
});

test('a copy in a folder with an odd name runs, though its caches are of another Node', () => {
  const copy = join(scratchFolder(), 'a b#é%');
  for (const part of ['dist', 'package.json']) cpSync(part, join(copy, part), { recursive: true });
  symlinkSync(resolve('node_modules'), join(copy, 'node_modules'));
  for (const name of ['cli', 'thread']) {
    const path = join(copy, `dist/bundles/${name}.js.cache`);
    // Bytes 4 to 7 are the hash of V8's version.
    writeFileSync(path, readFileSync(path).fill(0, 4, 8));
  }
  expect(runAs(join(copy, 'dist/src/cli/main.js'))).toMatchObject({ status: 0, totals: { put: { count: '3' } } });
});

test.each(['cli', 'thread'])('the Node that built the %s bundle accepts its cache', (name) => {
  const check = `const path = 'dist/bundles/${name}.js';
    new vm.Script(fs.readFileSync(path, 'latin1'), { cachedData: fs.readFileSync(path + '.cache') }).cachedDataRejected`;
  expect(spawnSync(process.execPath, ['-p', check], { env: {}, encoding: 'utf8' }).stdout).toBe('false\n');
});
