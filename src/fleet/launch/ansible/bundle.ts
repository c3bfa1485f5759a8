import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { installedFiles } from './installation.ts';

/** The first line of a parcel's content. The files' bytes follow, in this order. */
export interface BundleIndex {
  readonly secrets: Readonly<Record<string, string>>;
  readonly files: readonly (readonly [path: string, size: number])[];
}

/** One script that Node alone can run: the unpacker, with the loader and its secrets in a closing comment. */
export async function packBundle(root: string, secrets: BundleIndex['secrets']): Promise<string> {
  const files = [...installedFiles(root)].map(([path, source]) => ({ path, bytes: readFileSync(source) }));
  const index: BundleIndex = { secrets, files: files.map(({ path, bytes }) => [path, bytes.length]) };
  const content = Buffer.concat([Buffer.from(`${JSON.stringify(index)}\n`), ...files.map(({ bytes }) => bytes)]);
  const packed = await promisify(gzip)(content, { level: 3 });
  return `${readFileSync(`${root}/dist/src/cli/fleet/unpack-bundle.js`, 'utf8')}\n//${packed.toString('base64')}`;
}
