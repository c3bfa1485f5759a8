import { LoaderError } from '../errors.ts';

export function interrupted(): LoaderError {
  return new LoaderError('interrupted before any load was made');
}

/** Stops waiting for the work, which the caller must end in some other way. */
export function unlessAborted<Value>(work: Promise<Value>, signal: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(interrupted());
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
