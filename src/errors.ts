export const ExitStatus = {
  done: 0,
  couldNotRun: 1,
  badUsage: 2,
  failedOperations: 3,
  corruptData: 4,
  thresholdMissed: 99,
} as const;

export type ExitStatus = (typeof ExitStatus)[keyof typeof ExitStatus];

/** A failure that the user can act on: the message names the cause, and the hint the way out. */
export class LoaderError extends Error {
  override readonly name = 'LoaderError';
  readonly hint: string | undefined;
  readonly exitStatus: ExitStatus;

  constructor(message: string, hint?: string, exitStatus: ExitStatus = ExitStatus.couldNotRun) {
    super(message);
    this.hint = hint;
    this.exitStatus = exitStatus;
  }
}

export function usageError(message: string, hint?: string): LoaderError {
  return new LoaderError(message, hint, ExitStatus.badUsage);
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The system's or a library's code for an error, such as `ECONNREFUSED`. */
export function codeOf(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  return 'code' in error && typeof error.code === 'string' ? error.code : codeOf(error.cause);
}
