import { readFileSync } from 'node:fs';
import { ExitStatus } from '../errors.ts';
import type { Io } from './io.ts';

/** From `dist/src/cli/`. */
const MANIFEST = new URL('../../../package.json', import.meta.url);

export async function run(_args: readonly string[], { stdout }: Io): Promise<ExitStatus> {
  const { version } = JSON.parse(readFileSync(MANIFEST, 'utf8')) as { version: string };
  // Scripts for aisloader take the second word.
  stdout.write(`version ${version} (loader)\n`);
  return ExitStatus.done;
}
