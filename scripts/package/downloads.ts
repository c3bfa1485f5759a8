// Node and the native packages, for any processor, from the npm registry.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../bundle/bundle.ts';

export const PROCESSORS = ['x64', 'arm64'];
const NODE_VERSION = '24.24.0';
const CACHE = join(ROOT, 'node_modules/.cache/package');

const LOCKED: Record<string, { version: string; integrity: string }> = JSON.parse(
  readFileSync(join(ROOT, 'package-lock.json'), 'utf8'),
).packages;

/** The folder that holds the package. */
function download(name: string, version: string, integrity?: string): string {
  const folder = join(CACHE, `${name.replace('/', '+')}@${version}`);
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const cwd = mkdtempSync(join(CACHE, 'new-'));
  try {
    const file = String(execFileSync('npm', ['pack', '--loglevel=error', `${name}@${version}`], { cwd })).trim();
    const found = `sha512-${createHash('sha512')
      .update(readFileSync(join(cwd, file)))
      .digest('base64')}`;
    if (integrity && found !== integrity) throw new Error(`${name} is not what package-lock.json describes`);
    execFileSync('tar', ['-xzf', file], { cwd });
    renameSync(join(cwd, 'package'), folder);
    return folder;
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

export function nodeFor(processor: string): string {
  return join(download(`node-linux-${processor}`, NODE_VERSION), 'bin/node');
}

/** The file of each native addon, by the name that code requires. */
export function addonsFor(processor: string): Map<string, string> {
  const fileIn = (name: string, path?: string): string => {
    const { version = '', integrity } = LOCKED[`node_modules/${name}`] ?? {};
    const folder = download(name, version, integrity);
    return join(folder, path ?? JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).main);
  };
  const koffi = `@koromix/koffi-linux-${processor}`;
  return new Map([
    ['@node-rs/xxhash', fileIn(`@node-rs/xxhash-linux-${processor}-gnu`)],
    ['@node-rs/crc32', fileIn(`@node-rs/crc32-linux-${processor}-gnu`)],
    ['lz4-napi', fileIn(`@antoniomuso/lz4-napi-linux-${processor}-gnu`)],
    [koffi, fileIn(koffi, `linux_${processor}/koffi.node`)],
  ]);
}
