import { expect, onTestFinished, test, vi } from 'vitest';
import { fakeStream, open, type PlanChanges, span, succeeded } from './sample-run.ts';

const ERASE = '\r\x1b[K';
const lastDrawn = (line: string) => line.split(ERASE).at(-1);

async function onTerminal(changes: PlanChanges = {}, columns = 100, env = {}) {
  const terminal = fakeStream({ isTTY: true, columns });
  const opened = await open(changes, { stdout: terminal, stderr: terminal, env: { NO_COLOR: '1', ...env } });
  return { ...opened, terminal, status: () => lastDrawn(terminal.text.split('\n').at(-1) ?? '') };
}

const TWO_SECONDS = span(0, 2, { put: succeeded([1, 1]), get: succeeded([1, 1, 1]) });

test.each([
  [{}, null, /10%\s+18s left/],
  [{ puts: 4 }, null, /50%\s+2s left/],
  [{ putBytes: 8192 }, null, /25%\s+6s left/],
  [{ puts: 1000 }, 15, /20%\s+8s left/],
  [{ durationMs: null }, null, /^Running {2}2s elapsed/],
])('follows the nearest limit: %o, %s planned reads', async (limits, plannedReads, expected) => {
  const { each, plan, status } = await onTerminal({ limits });
  await each((sink) => sink.start?.({ plan, plannedReads }));
  await each((sink) => sink.tick?.(TWO_SECONDS, TWO_SECONDS));
  expect(status()).toMatch(expected);
});

test.each([5, 20, 40, 60, 80])('fits %i columns', async (columns) => {
  const { each, plan, status } = await onTerminal({}, columns);
  await each((sink) => sink.start?.({ plan, plannedReads: null }));
  await each((sink) => sink.tick?.(TWO_SECONDS, TWO_SECONDS));
  expect(status()).toMatch(/^Runn/);
  expect(status()?.length).toBeLessThan(columns);
});

test('leaves on the screen just what a pipe would get, if it is wide enough', async () => {
  const { run, terminal } = await onTerminal({}, 120);
  await run();
  const pipe = fakeStream();
  await (await open({}, { stdout: pipe, stderr: pipe })).run();
  expect(terminal.text).toContain('Running');
  expect(terminal.text.split('\n').map(lastDrawn).join('\n')).toBe(pipe.text);
});

test('shows a count and rate for listing, and time left for clean-up', async () => {
  const { each, status } = await onTerminal();
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const report = (phase: 'listing' | 'cleanup', done: number, total: number | null, finished = false) => {
    vi.advanceTimersByTime(1000);
    return each((sink) => sink.progress?.({ phase, done, total, finished }));
  };
  await report('listing', 0, null);
  await report('listing', 2000, null);
  expect(status()).toBe('Listing  2,000 objects  2,000/s');
  await report('listing', 2000, null, true);
  expect(status()).toBe('');
  await report('cleanup', 0, 2000);
  await report('cleanup', 500, 2000);
  expect(status()).toMatch(/^Cleaning up \[=+ +\] +25% {2}3s left {2}500 of 2,000 objects/);
});

test('a dumb terminal gets none', async () => {
  const { run, terminal } = await onTerminal({}, 100, { TERM: 'dumb' });
  await run();
  expect(terminal.text).not.toContain('Running');
});
