import { ExitStatus } from '../errors.ts';
import { productVersion } from '../version.ts';
import type { Io } from './io.ts';

export async function run(_args: readonly string[], { stdout }: Io): Promise<ExitStatus> {
  // Scripts for aisloader take the second word.
  stdout.write(`version ${productVersion()} (loader)\n`);
  return ExitStatus.done;
}
