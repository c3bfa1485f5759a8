import type { ReadyLoad } from './load.ts';

/** How a caller steers a run, before and during its load. */
export class Controls {
  private load: ReadyLoad | undefined;
  private tracing: boolean;

  constructor(tracing: boolean) {
    this.tracing = tracing;
  }

  attach(load: ReadyLoad): void {
    this.load = load;
    load.setTracing(this.tracing);
  }

  /** Returns whether tracing is now on. */
  toggleTracing(): boolean {
    this.tracing = !this.tracing;
    this.load?.setTracing(this.tracing);
    return this.tracing;
  }

  /** For a process that is about to exit: resolves once no multipart upload is left open. The run never settles. */
  async abandon(): Promise<void> {
    await this.load?.abandon();
  }
}
