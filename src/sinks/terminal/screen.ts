import type { Environment } from '../../plan/plan.ts';
import type { Paint, Style } from '../../text/format.ts';
import { unpainted } from '../../text/format.ts';
import { type OutputStream, SafeWriter } from '../safe-writer.ts';

const ERASE_LINE = '\r\x1b[K';
const STYLES = { bold: 1, red: 31, yellow: 33 } as const;
/** Text piped to `tee` reaches the terminal a moment after we write it, and must not land on the status line. */
const PIPE_DELAY_MS = 150;

export type Channel = 'stdout' | 'stderr';

/** Standard output and standard error, with one status line kept below whatever is printed. */
export class Screen {
  readonly stdout: SafeWriter;
  readonly stderr: SafeWriter;
  private readonly env: Environment;
  private status: ((columns: number) => string) | null = null;
  private drawn = false;
  private redraw: NodeJS.Timeout | undefined;

  constructor(stdout: OutputStream, stderr: OutputStream, env: Environment) {
    this.stdout = new SafeWriter(stdout);
    this.stderr = new SafeWriter(stderr);
    this.env = env;
  }

  isTerminal(channel: Channel): boolean {
    return this[channel].stream.isTTY === true && this.env.TERM !== 'dumb';
  }

  painter(channel: Channel): Paint {
    if (!this.isTerminal(channel) || this.env.NO_COLOR) return unpainted;
    return (style: Style, text: string): string => `\x1b[${STYLES[style]}m${text}\x1b[0m`;
  }

  /** `text` is whole lines. */
  print(channel: Channel, text: string): void {
    this.erase();
    this[channel].write(text);
    if (this.isTerminal('stderr') && !this.isTerminal(channel)) {
      clearTimeout(this.redraw);
      this.redraw = setTimeout((): void => {
        this.redraw = undefined;
        this.draw();
      }, PIPE_DELAY_MS).unref();
    }
    this.draw();
  }

  /** `status` is given the room that it has, and uses one column a character. */
  showStatus(status: (columns: number) => string): void {
    if (!this.isTerminal('stderr')) return;
    this.status = status;
    this.draw();
  }

  hideStatus(): void {
    this.status = null;
    this.erase();
  }

  private draw(): void {
    if (!this.status || this.redraw) return;
    // Some terminals wrap as soon as the last column is filled.
    const columns = (this.stderr.stream.columns || 80) - 1;
    this.stderr.write(ERASE_LINE + this.status(columns).slice(0, columns));
    this.drawn = true;
  }

  private erase(): void {
    if (this.drawn) this.stderr.write(ERASE_LINE);
    this.drawn = false;
  }
}
