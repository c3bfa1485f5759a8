import type { Environment } from '../plan/plan.ts';

/** All that a command knows of the process that runs it. */
export interface Io {
  readonly env: Environment;
  readonly stdout: NodeJS.WriteStream;
  readonly stderr: NodeJS.WriteStream;
  readonly cores: number;
  readonly hostname: string;
  /** Replaces the signal's default action for the rest of the process's life. */
  onSignal(signal: 'SIGINT' | 'SIGTERM' | 'SIGHUP', handler: () => void): void;
  /** Ends the process at once, dropping any output still queued. */
  exit(status: number): void;
}
