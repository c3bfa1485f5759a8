// Runs after tsc. It gives the command and its threads a launcher of one bundle each, which starts in a fraction of the time.
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build, type Plugin } from 'esbuild-wasm';

const ROOT = fileURLToPath(new URL('../../../', import.meta.url));
const BUNDLES = join(ROOT, 'dist/bundles');
/** A thread starts sooner from CommonJS. The command's path is fixed, since users have links to it. */
const ENTRY_POINTS = [
  { name: 'cli', module: 'src/cli/main', launcher: 'dist/src/cli/main.js' },
  { name: 'thread', module: 'src/engine/threads/thread', launcher: 'dist/src/engine/threads/thread.cjs' },
  {
    name: 'io-thread',
    module: 'src/backends/files/threads/io-thread',
    launcher: 'dist/src/backends/files/threads/io-thread.cjs',
  },
];

/** The packages that most runs load. Others are native, large or seldom used, and stay in node_modules. */
const BUNDLED = /^(fast-xml-parser|fastest-levenshtein|hot-shots|minimist|seedrandom|sorted-btree|valibot)(\/|$)/;

const ownSource: Plugin = {
  name: 'own-source',
  setup(bundler): void {
    bundler.onResolve({ filter: /^[^./]/ }, ({ path, importer }) =>
      BUNDLED.test(path) || relative(ROOT, importer).includes('node_modules') ? undefined : { path, external: true },
    );
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      // A module finds the files beside it as if it had not been bundled.
      const url = `new URL('${urlPath(BUNDLES, builtFile(relative(ROOT, path).slice(0, -3)))}', bundleUrl).href`;
      const contents = (await readFile(path, 'utf8'))
        .replaceAll('import.meta.url', url)
        .replace(/(?<=new URL\('\.\/(io-)?thread)\.js'/, ".cjs'")
        // Code from a cache has no import(), so a package that has only an ES module gets the launcher's.
        .replace(/await import\((?='@hpcc-js)/g, 'await importModule(');
      return { contents, loader: 'ts' };
    });
  },
};

function builtFile(module: string): string {
  return join(ROOT, 'dist', `${module}.js`);
}

function urlPath(from: string, to: string): string {
  return relative(from, to).replaceAll('\\', '/');
}

async function bundle(module: string): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [join(ROOT, `${module}.ts`)],
    bundle: true,
    write: false,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    supported: { 'dynamic-import': false, hashbang: false },
    minifyWhitespace: true,
    lineLimit: 200,
    external: ['unix-dgram'],
    plugins: [ownSource],
  });
  return `(function (require, importModule, bundleUrl) {${outputFiles[0]?.text.replace(/^#!.*/, '')}\n})`;
}

/** V8 would cache only the functions that have run. Another version of Node refuses the cache, and compiles as usual. */
function compiled(source: string): Buffer {
  setFlagsFromString('--no-lazy');
  const script = new Script(source);
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

/** Importing a built-in module would load all that it offers, so the launcher requires them. */
function launcherOf(path: string, isModule: boolean): string {
  const [head, ownUrl] = isModule
    ? ["#!/usr/bin/env node\nimport { createRequire } from 'node:module';", 'import.meta.url']
    : ["const { createRequire } = require('node:module');", "require('node:url').pathToFileURL(__filename)"];
  return `${head}
const url = new URL('${path}', ${ownUrl});
const load = createRequire(url);
const { readFileSync } = load('node:fs');
const options = { filename: url.href, cachedData: readFileSync(new URL(url + '.cache')) };
new (load('node:vm').Script)(readFileSync(url, 'latin1'), options).runInThisContext()(load, (name) => import(name), url);
`;
}

await mkdir(BUNDLES, { recursive: true });
for (const { name, module, launcher } of ENTRY_POINTS) {
  const [path, entry] = [join(BUNDLES, `${name}.js`), join(ROOT, launcher)];
  // Only a regular expression or a licence can still hold such a character, and ASCII is the quickest to read.
  const source = (await bundle(module)).replace(
    /[^\0-~]/g,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  await writeFile(path, source);
  await writeFile(`${path}.cache`, compiled(source));
  await writeFile(entry, launcherOf(urlPath(dirname(entry), path), launcher.endsWith('.js')));
}
