import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

/** As in docs/architecture.md. A part may import from its own row, but not in a circle, and from any row below. */
const ROWS = [
  ['cli', 'index', 'library'],
  ['scenario'],
  ['config', 'fleet', 'analysis', 'store', 'sinks'],
  ['engine', 'webhook'],
  ['backends', 'workload'],
  ['http', 'metrics', 'plan'],
  ['input', 'text', 'errors', 'version'],
  ['namegetter', 'archive'],
];

const partOf = (path) => path.replace(/^src\//, '').split(/[/.]/)[0];
const rowOf = (part) => ROWS.findIndex((row) => row.includes(part));
const files = ['src', 'namegetter', 'archive'].flatMap((root) =>
  readdirSync(root, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join(root, name)),
);
const imports = files.flatMap((file) =>
  [...readFileSync(file, 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)]
    .map(([, path]) => ({ file, from: partOf(file), to: partOf(join(dirname(file), path)) }))
    .filter(({ from, to }) => from !== to),
);
const described = (found) => found.map(({ file, to }) => `${file} imports ${to}`);

test('every part has its row', () => {
  expect(imports.length).toBeGreaterThan(500);
  expect(files.filter((file) => rowOf(partOf(file)) < 0)).toEqual([]);
});

test('no part imports from a row above its own', () => {
  expect(described(imports.filter(({ from, to }) => rowOf(to) < rowOf(from)))).toEqual([]);
});

test('no parts import each other in a circle', () => {
  const reach = (part, seen = new Set()) => {
    for (const { from, to } of imports) if (from === part && !seen.has(to)) reach(to, seen.add(to));
    return seen;
  };
  const reached = new Map(ROWS.flat().map((part) => [part, reach(part)]));
  expect(described(imports.filter(({ from, to }) => reached.get(to).has(from)))).toEqual([]);
});
