import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { onTestFinished } from 'vitest';
import { dispatch } from '../../../dist/src/cli/dispatch.js';

export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'loader-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

/** Runs a command in this process. `watch` sees all output so far, and may send signals. */
export async function command(args, env = {}, watch = (_output, _signal) => {}) {
  const output = { stdout: '', stderr: '' };
  const handlers = [];
  const signal = (sent) => {
    for (const [name, handler] of handlers) if (name === sent) handler();
  };
  const stream = (name) =>
    new PassThrough().setEncoding('utf8').on('data', (text) => {
      output[name] += text;
      watch(output, signal);
    });
  const io = { env, stdout: stream('stdout'), stderr: stream('stderr'), cores: 1, hostname: 'here.lab', exit() {} };
  const status = await dispatch(args, { ...io, onSignal: (...pair) => handlers.push(pair) });
  await new Promise(setImmediate);
  return { status, ...output };
}
