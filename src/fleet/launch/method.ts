import type { Logger } from '../../logger.ts';

/** How long a loader whose link has ended may take to stop its work, before it exits regardless. */
export const SHUTDOWN_MS = 5000;

/** What a launch method needs to start loaders that join the composer. */
export interface JoinSettings {
  readonly url: string;
  /** For each loader's environment. They must reach no command line. */
  readonly secrets: Readonly<Record<string, string>>;
  readonly logger: Logger;
  readonly signal: AbortSignal;
  /** Whether the launch is over. */
  hasJoined(): boolean;
  /** One loader's process has ended. */
  onExit(index: number, cause: string, host?: string): void;
  /** No loader that has yet to join ever will. */
  onFailure(message: string): void;
}

export interface StartedLoaders {
  /** Resolves once nothing is left. `joined` says that every loader had a link, and so is leaving by itself. */
  stop(joined: boolean): Promise<void>;
}

/** Places processes that run `loader join`. */
export interface LaunchMethod {
  /** One for each loader. Undefined where the scheduler chooses the host. */
  readonly hosts: readonly (string | undefined)[];
  /** Whether loaders dial an address on their own host, from which a private tunnel leads to the composer. */
  readonly isPrivate: boolean;
  start(joinSettings: JoinSettings): Promise<StartedLoaders>;
}

export function joinArguments(url: string, index?: number): string[] {
  return ['join', `-composer=${url}`, ...(index === undefined ? [] : [`-index=${index}`])];
}
