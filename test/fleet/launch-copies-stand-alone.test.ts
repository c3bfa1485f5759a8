import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { installationRoot, installedFiles, packBundle } from '../../dist/src/fleet/launch/ansible/installation.js';
import { scratch } from './launching.ts';

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

function copyOf(root) {
  const copy = scratch();
  for (const [path, source] of installedFiles(root)) cpSync(source, join(copy, path));
  return copy;
}

test('hoisted packages are copied, each user keeps its own version, and the rest stay behind', () => {
  const modules = join(scratch(), 'node_modules');
  const install = (path, fields, code = '') => {
    write(join(modules, path, 'package.json'), JSON.stringify(fields));
    write(join(modules, path, 'index.js'), `module.exports = ${code}`);
  };
  install('loader', {
    dependencies: { a: '1', b: '2' },
    optionalDependencies: { absent: '1' },
    devDependencies: { c: '1' },
  });
  install('loader/node_modules/b', {}, '2');
  install('a', { dependencies: { b: '1' } }, 'require("b")');
  install('b', {}, '1');
  install('c', {}, '0');
  const cwd = copyOf(join(modules, 'loader'));
  expect(String(spawnSync(process.execPath, ['-p', 'require("a") + " " + require("b")'], { cwd }).stdout)).toBe(
    '1 2\n',
  );
  expect(existsSync(join(cwd, 'node_modules/c'))).toBe(false);
});

test('a required peer is copied, and an optional one stays behind', () => {
  const modules = join(scratch(), 'node_modules');
  const packages = {
    loader: { dependencies: { a: '1' } },
    a: { peerDependencies: { needed: '1', compiler: '1' }, peerDependenciesMeta: { compiler: { optional: true } } },
    needed: {},
    compiler: {},
  };
  for (const [name, fields] of Object.entries(packages))
    write(join(modules, name, 'package.json'), JSON.stringify(fields));
  expect([...installedFiles(join(modules, 'loader')).keys()]).toEqual([
    'package.json',
    'node_modules/a/package.json',
    'node_modules/needed/package.json',
  ]);
});

test('every module of ours that a loader uses loads from the copy', () => {
  const root = installationRoot();
  const used = [...installedFiles(root).keys()].filter((path) =>
    /^dist\/(archive|src\/(backends|sinks))\/.*\.js$/.test(path),
  );
  const imports = [...used.map((path) => `./${path}`), '@aws-sdk/credential-provider-node', './dist/src/fleet/node.js'];
  const code = `for (const name of ${JSON.stringify(imports)}) await import(name)`;
  const { status, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', code], { cwd: copyOf(root) });
  expect([status, String(stderr)]).toEqual([0, '']);
});

test('a bundle runs with Node alone, and leaves nothing', async () => {
  const script = join(scratch(), 'task', 'loader.mjs');
  write(script, await packBundle(installationRoot(), { LOADER_FLEET_TOKEN: 'short' }));
  const { stderr } = spawnSync(process.execPath, [script, 'agent', '-listen=:0'], { env: {}, timeout: 50_000 });
  expect(String(stderr)).toContain('LOADER_FLEET_TOKEN must have from 16');
  expect(existsSync(dirname(script))).toBe(false);
});
