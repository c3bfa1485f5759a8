export interface Progress {
  readonly phase: 'listing' | 'writing' | 'cleanup';
  /** Objects so far. */
  readonly done: number;
  readonly total: number | null;
  readonly finished: boolean;
}

/** Takes what the steps before and after the load have to tell the user. */
export interface Logger {
  /** `-quiet` leaves out `info`. A warning is shown once, under the name of the first loader that it comes `from`. */
  say(level: 'info' | 'notice' | 'warning', text: string, from?: string): void;
  progress(progress: Progress): void;
}
