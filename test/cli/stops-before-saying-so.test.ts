import { expect, test } from 'vitest';
import { stopSignal } from '../../src/cli/signals.ts';

test('a run has been told to stop by the time that its notice is written', () => {
  const handlers = {};
  const written = [];
  const io = {
    stderr: { write: (text) => written.push([text, signal.aborted]) },
    onSignal: (name, handler) => Object.assign(handlers, { [name]: handler }),
  };
  const signal = stopSignal(io, 'Stopping.');
  handlers.SIGINT();
  expect(written).toEqual([['Stopping.\n', true]]);
});
