import { readFile, stat } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import { messageOf, usageError } from '../errors.ts';
import { printable } from '../text/format.ts';

const MAX_PEM_BYTES = 2 ** 20;

export async function readPem(flag: string, path: string): Promise<string> {
  try {
    const facts = await stat(path);
    if (!facts.isFile() || facts.size > MAX_PEM_BYTES) throw new Error('it is not a file of up to 1 MiB');
    if (facts.size === 0) throw new Error('it is empty');
    const text = await readFile(path, 'utf8');
    if (!text.includes('-----BEGIN ')) throw new Error('it holds no PEM block');
    return text;
  } catch (error) {
    throw usageError(printable(`Cannot read -${flag}=${path}: ${messageOf(error)}.`), 'Give the path of a PEM file.');
  }
}

/** A server's certificate and key, from the flags `cert` and `key` after `prefix`. */
export async function tlsFrom(
  certPath: string | undefined,
  keyPath: string | undefined,
  prefix: string,
): Promise<{ cert: string; key: string } | undefined> {
  if (!certPath && !keyPath) return undefined;
  const both = `-${prefix}cert and -${prefix}key`;
  if (!certPath || !keyPath) throw usageError(`${both} go together.`, 'Give both for TLS, or neither.');
  const pair = { cert: await readPem(`${prefix}cert`, certPath), key: await readPem(`${prefix}key`, keyPath) };
  try {
    createSecureContext(pair);
  } catch (error) {
    throw usageError(`Cannot use ${both}: ${messageOf(error)}.`, 'Give a certificate and its own key, unencrypted.');
  }
  return pair;
}
