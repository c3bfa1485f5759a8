import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { listArchive, readArchivedFile } from '../../archive/read.ts';
import { writeArchive } from '../../archive/write.ts';

export function noise(seed, size) {
  return createHash('shake128', { outputLength: size }).update(seed).digest();
}

/** Contents by name, at the edges of the name field, the tar block, the deflate block and the largest piece. */
export const SAMPLE = new Map(
  Object.entries({
    empty: 0,
    ['n'.repeat(100)]: 511,
    a: 512,
    ['m'.repeat(101)]: 513,
    'dir/données 日本語 😀.bin': 65_535,
    [`${`${'long'.repeat(20)}/`.repeat(6)}end`]: 65_536,
    large: 700_001,
    last: 1,
  }).map(([name, size]) => [name, noise(name, size)]),
);

const shared = Buffer.alloc(512 * 1024);

/** Every view lands in one buffer, so a writer that keeps one writes the wrong bytes. */
export function filesOf(contents, longestView = shared.length) {
  return [...contents].map(([name, bytes]) => ({
    name,
    size: bytes.length,
    view: (offset, most) => shared.subarray(0, bytes.copy(shared, 0, offset, offset + Math.min(most, longestView))),
  }));
}

export function piecesOf(format, files) {
  return { [Symbol.iterator]: () => writeArchive(format, files) };
}

export function archiveOf(format, contents = SAMPLE, longestView = undefined) {
  return Buffer.concat(Array.from(piecesOf(format, filesOf(contents, longestView)), (piece) => Buffer.from(piece)));
}

export function split(bytes, size) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) => bytes.subarray(i * size, (i + 1) * size));
}

export async function joined(pieces) {
  const all = [];
  for await (const piece of pieces) all.push(piece);
  return Buffer.concat(all);
}

/** Comparing these is far quicker than comparing buffers, and so is showing a difference. */
export function digests(contents) {
  return [...contents].map(([name, bytes]) => [name, bytes.length, createHash('md5').update(bytes).digest('hex')]);
}

export async function readAll(format, chunks) {
  const contents = new Map();
  for (const { name, size } of await listArchive(format, chunks)) {
    const file = await readArchivedFile(format, chunks, name);
    const bytes = await joined(file.data);
    if (file.size !== size || bytes.length !== size) throw new Error(`the sizes of ${name} disagree`);
    contents.set(name, bytes);
  }
  return contents;
}

/** A directory with these files, until the test ends. */
export function directoryOf(contents = []) {
  const directory = mkdtempSync(join(tmpdir(), 'loader-archive-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  for (const [name, bytes] of contents) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), bytes);
  }
  return directory;
}

export function shell(cwd, script, ...args) {
  const env = { ...process.env, LC_ALL: 'C.UTF-8' };
  return execFileSync('bash', ['-eo', 'pipefail', '-c', script, 'bash', ...args], { cwd, env, maxBuffer: 2 ** 26 });
}
