import { readFile, stat } from 'node:fs/promises';
import { messageOf, usageError } from '../errors.ts';
import type { Environment } from '../plan/plan.ts';
import type { AccessOptions } from '../store/access.ts';
import type { StoreOptions } from '../store/server.ts';
import { printable } from '../text/format.ts';

const MAX_PEM_BYTES = 2 ** 20;

/** From the environment, since other users can read a command line. */
export function accessFrom(env: Environment): AccessOptions {
  const { LOADER_STORE_ACCESS_KEY: accessKeyId, LOADER_STORE_SECRET_KEY: secretAccessKey } = env;
  const token = env.LOADER_STORE_TOKEN || undefined;
  if (accessKeyId && secretAccessKey) return { token, keys: { accessKeyId, secretAccessKey } };
  if (!accessKeyId && !secretAccessKey) return { token };
  throw usageError(
    `LOADER_STORE_${accessKeyId ? 'SECRET' : 'ACCESS'}_KEY is not set, though the other key is.`,
    'Set both LOADER_STORE_ACCESS_KEY and LOADER_STORE_SECRET_KEY, or neither.',
  );
}

async function readPem(flag: string, path: string): Promise<Buffer> {
  try {
    const facts = await stat(path);
    if (!facts.isFile() || facts.size > MAX_PEM_BYTES) throw new Error('it is not a file of up to 1 MiB');
    if (facts.size === 0) throw new Error('it is empty');
    return await readFile(path);
  } catch (error) {
    throw usageError(printable(`Cannot read -${flag}=${path}: ${messageOf(error)}.`), 'Give the path of a PEM file.');
  }
}

export async function tlsFrom(cert: string | undefined, key: string | undefined): Promise<StoreOptions['tls']> {
  if (!cert && !key) return undefined;
  if (!cert || !key) throw usageError('-cert and -key go together.', 'Give both for https, or neither for http.');
  return { cert: await readPem('cert', cert), key: await readPem('key', key) };
}
