import { ExitStatus } from '../errors.ts';
import type { Io } from './io.ts';

/** npm passes a Ctrl-C on to its child, which has had it from the terminal already. */
const ECHO_MS = 500;
const EXIT_HOOK_MS = 2000;

/** Aborts at the first SIGINT or SIGTERM and shows `notice`. The second ends the process, after a brief `exitHook`. */
export function stopSignal(io: Io, notice: string, exitHook?: () => Promise<void>): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  const stop = (): void => {
    if (!controller.signal.aborted) {
      firstAt = performance.now();
      // First, so that no thread begins an operation once the notice can be read.
      controller.abort();
      // On a terminal, in place of the "^C" and any progress bar.
      io.stderr.write(`${io.stderr.isTTY ? '\r\x1b[K' : ''}${notice}\n`);
    } else if (performance.now() - firstAt > ECHO_MS) {
      io.stderr.write(`${io.stderr.isTTY ? '\n' : ''}loader: interrupted again, so left unfinished\n`);
      const exit = (): void => io.exit(ExitStatus.couldNotRun);
      if (exitHook === undefined) exit();
      else {
        setTimeout(exit, EXIT_HOOK_MS);
        exitHook().then(exit, exit);
      }
    }
  };
  io.onSignal('SIGINT', stop);
  io.onSignal('SIGTERM', stop);
  return controller.signal;
}
