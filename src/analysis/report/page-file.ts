import { createReadStream } from 'node:fs';
import { stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { text } from 'node:stream/consumers';
import { LoaderError, messageOf, usageError } from '../../errors.ts';
import { makeFolder } from '../../input/write-file.ts';
import { quote } from '../../plan/user-text.ts';

const HINT = 'Give -html another file.';

/** Refuses to replace anything but a page: `-html *.zst` would otherwise destroy the first of the runs. */
export async function checkPageFile(path: string, inputs: readonly string[]): Promise<void> {
  const existing = await stat(path).catch((): null => null);
  if (!existing?.isFile()) return;
  for (const input of inputs) {
    const other = await stat(input).catch((): null => null);
    if (other?.dev === existing.dev && other.ino === existing.ino) {
      throw usageError(`-html names ${quote(input)}, which is one of the runs`, HINT);
    }
  }
  const head = await text(createReadStream(path, { end: 63 })).catch((error: unknown) => cannotWrite(path, error));
  if (!/^\s*(<!doctype html|<html|$)/i.test(head)) {
    throw usageError(`${quote(path)} exists and is not a web page, so it was left alone`, HINT);
  }
}

export async function writePageFile(path: string, page: string): Promise<void> {
  try {
    await makeFolder(dirname(path));
    await writeFile(path, page);
  } catch (error) {
    cannotWrite(path, error);
  }
}

function cannotWrite(path: string, error: unknown): never {
  throw new LoaderError(`cannot write the report to ${quote(path)}: ${messageOf(error)}`, HINT);
}
