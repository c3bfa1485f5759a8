import { stat } from 'node:fs/promises';
import type { Access } from '../backends/access.ts';
import { renewAccess } from '../backends/open-access.ts';
import { messageOf } from '../errors.ts';
import type { Environment, Plan } from '../plan/plan.ts';
import type { Narrator } from './sink.ts';

const LEAD_MS = 5 * 60_000;
const MIN_WAIT_MS = 500;
const RETRY_MS = 10_000;
const MAX_WAIT_MS = 24 * 3_600_000;
const FILE_CHECK_MS = 250;

interface AccessUser {
  renew(access: Access): void;
}

/** Holds a run's Access. It renews temporary credentials before they expire, and reads a rewritten file again. */
export class AccessKeeper {
  private load: AccessUser | undefined;
  private timer: NodeJS.Timeout | undefined;
  private fileTimer: NodeJS.Timeout | undefined;
  private closed = false;
  private lastWarning = '';

  constructor(
    private access: Access,
    private readonly plan: Plan,
    private readonly env: Environment,
    private readonly narrator: Pick<Narrator, 'say'>,
  ) {
    this.schedule();
    void this.watchFiles(undefined);
  }

  readonly current = (): Access => this.access;

  /** The load hears at once of a renewal that came while it was getting ready with `known`. */
  attach(load: AccessUser, known: Access): void {
    this.load = load;
    if (known !== this.access) load.renew(this.access);
  }

  /** For credentials that someone else renews. */
  replace(access: Access): void {
    clearTimeout(this.timer);
    this.access = access;
    this.load?.renew(access);
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
    clearTimeout(this.fileTimer);
  }

  /** Half of the time left, when that is short: a source may hand out the same keys until their last minutes. */
  private schedule(longestWait = MAX_WAIT_MS): void {
    clearTimeout(this.timer);
    const expiresAt = this.access.aws?.expiresAt;
    if (expiresAt === undefined || this.closed) return;
    const left = expiresAt - Date.now();
    const wait = left < -RETRY_MS ? RETRY_MS : Math.max(left - LEAD_MS, left / 2, MIN_WAIT_MS);
    this.timer = setTimeout(() => void this.renew(), Math.min(wait, longestWait)).unref();
  }

  /** Keys in a file have no stated end, so a rewrite is the only sign. Polling also sees one on a network mount. */
  private async watchFiles(before: string | undefined): Promise<void> {
    const paths = [this.access.tokenFile ?? [], this.access.aws?.files ?? []].flat();
    if (paths.length === 0) return;
    const stats = await Promise.all(paths.map((path) => stat(path).catch(() => undefined)));
    // A pipe, as from a shell's <(...), can be read only once.
    if (stats.some((each) => each && !each.isFile() && !each.isCharacterDevice())) return;
    const now = stats.map((each) => each?.isFile() && [each.ino, each.size, each.ctimeMs]).join();
    if (before !== undefined && now !== before && !this.closed) await this.renew();
    if (!this.closed) this.fileTimer = setTimeout(() => void this.watchFiles(now), FILE_CHECK_MS).unref();
  }

  private async renew(): Promise<void> {
    try {
      const access = await renewAccess(this.plan, this.env, this.access);
      if (this.closed) return;
      this.access = access;
      this.load?.renew(access);
      this.lastWarning = '';
      this.schedule();
    } catch (error) {
      const what = this.access.token ? 'token' : 'AWS credentials';
      const warning = `Could not renew the ${what}, and will try again: ${messageOf(error)}`;
      if (warning !== this.lastWarning && !this.closed) this.narrator.say('warning', warning);
      this.lastWarning = warning;
      this.schedule(RETRY_MS);
    }
  }
}
