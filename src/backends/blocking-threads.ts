import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Worker } from 'node:worker_threads';

const STOP_MS = 2000;

/** Threads that make system calls which may never return, as on a hung mount. Nothing can end a thread within one. */
const running = new Set<Worker>();

export function noteBlockingThread(thread: Worker): void {
  running.add(thread);
  thread.once('exit', () => running.delete(thread));
}

/** Ends a thread, or gives up on it. One that was asked to end itself gets the time to. */
export async function stopThread(thread: Worker, wasAsked = false): Promise<void> {
  const timer = new AbortController();
  const ended =
    wasAsked && running.has(thread) ? new Promise((resolve) => thread.once('exit', resolve)) : thread.terminate();
  await Promise.race([ended, sleep(STOP_MS, 0, timer).catch(() => {})]);
  timer.abort();
  void thread.terminate();
  thread.unref();
}

/** For the very end of the process, where Node would wait for such threads for ever. Without koffi, the status is lost. */
export function exitPastBlockedThreads(status: number): void {
  if (running.size === 0) return;
  try {
    createRequire(import.meta.url)('koffi')
      .load(null)
      .func('void _exit(int status)')(status);
  } catch {
    process.kill(process.pid, 'SIGKILL');
  }
}
