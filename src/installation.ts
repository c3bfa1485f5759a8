// loader runs from a folder of packages, or as one executable that holds the same files. Only this module tells which.
import { readFile } from 'node:fs/promises';
import { execPath } from 'node:process';
import { fileURLToPath } from 'node:url';
import { Worker, type WorkerOptions } from 'node:worker_threads';

/** What the executable's launcher offers. Its files have paths below the executable's own. */
export interface Executable {
  read(path: string): string;
  threadSource(path: string): string;
}

const executable: Executable | undefined = Reflect.get(globalThis, Symbol.for('loader.executable'));

export const IS_EXECUTABLE = executable !== undefined;

/** The words that start this loader again. An executable needs no `node`. */
export function ownCommand(node: string = execPath): [program: string, ...args: string[]] {
  return executable ? [execPath] : [node, fileURLToPath(new URL('./cli/main.js', import.meta.url))];
}

export function startThread(module: URL, options: WorkerOptions): Worker {
  // A host program's own options, such as --input-type, could keep a thread from starting.
  const own = { ...options, execArgv: [] };
  return executable
    ? new Worker(executable.threadSource(fileURLToPath(module)), { ...own, eval: true })
    : new Worker(module, own);
}

export async function readOwnFile(file: string | URL): Promise<string> {
  const path = file instanceof URL ? fileURLToPath(file) : file;
  return executable ? executable.read(path) : readFile(path, 'utf8');
}
