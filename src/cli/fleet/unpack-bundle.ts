// Runs on a host that has only Node, as the head of a parcel. So it may import nothing of ours.
import { mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { gunzipSync } from 'node:zlib';
import type { BundleIndex } from '../../fleet/launch/ansible/bundle.ts';

const OLDEST_NODE = 20;
const HANG_UP_MS = 10_000;

const script = fileURLToPath(import.meta.url);
const home = `${script}.d`;

function unpack(): void {
  const text = readFileSync(script, 'latin1');
  rmSync(script);
  const content = gunzipSync(Buffer.from(text.slice(text.lastIndexOf('\n//') + 3), 'base64'));
  let offset = content.indexOf('\n') + 1;
  const { secrets, files }: BundleIndex = JSON.parse(content.toString('utf8', 0, offset));
  for (const [path, size] of files) {
    mkdirSync(dirname(join(home, path)), { recursive: true, mode: 0o700 });
    writeFileSync(join(home, path), content.subarray(offset, offset + size));
    offset += size;
  }
  Object.assign(process.env, secrets);
}

function removeCopy(): void {
  rmSync(home, { recursive: true, force: true });
  try {
    // Ansible's own directory for this task, which it cannot remove once its connection is gone.
    rmdirSync(dirname(script));
  } catch {
    // It holds something else.
  }
}

async function main(): Promise<void> {
  if (Number.parseInt(process.versions.node, 10) < OLDEST_NODE)
    throw new Error(`${process.execPath} is Node ${process.versions.node}; give -node a Node ${OLDEST_NODE} or later`);
  process.on('exit', removeCopy);
  process.on('SIGHUP', () => setTimeout(() => process.exit(1), HANG_UP_MS).unref());
  unpack();
  await import(pathToFileURL(join(home, 'dist/src/cli/main.js')).href);
}

main().catch((error: Error) => {
  process.stderr.write(`loader: ${error.message}\n`);
  process.exitCode = 1;
});
