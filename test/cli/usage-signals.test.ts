import { EventEmitter } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { Io } from '../../src/cli/io.ts';
import { stopSignal } from '../../src/cli/signals.ts';

test('the first signal drains, its echo is ignored, and a later one exits', () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const signals = new EventEmitter();
  const io = { stderr: { write: vi.fn() }, exit: vi.fn(), onSignal: signals.on.bind(signals) };
  const signal = stopSignal(io as unknown as Io, 'Stopping');
  expect(signal.aborted).toBe(false);

  signals.emit('SIGINT');
  vi.advanceTimersByTime(499);
  signals.emit('SIGINT');
  expect(signal.aborted).toBe(true);
  expect(io.stderr.write.mock.calls).toEqual([['Stopping\n']]);
  expect(io.exit).not.toHaveBeenCalled();

  vi.advanceTimersByTime(2);
  signals.emit('SIGTERM');
  expect(io.exit).toHaveBeenCalledWith(1);
});
