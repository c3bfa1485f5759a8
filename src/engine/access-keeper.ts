import type { Access } from '../backends/access.ts';
import { openAwsAccess } from '../backends/s3/aws-access.ts';
import { messageOf } from '../errors.ts';
import type { Environment, Target } from '../plan/plan.ts';
import type { Narrator } from './sink.ts';

const LEAD_MS = 5 * 60_000;
const MIN_WAIT_MS = 500;
const RETRY_MS = 10_000;
const MAX_WAIT_MS = 24 * 3_600_000;

interface AccessUser {
  renew(access: Access): void;
}

/** Holds a run's Access, and renews temporary credentials before they expire. */
export class AccessKeeper {
  private load: AccessUser | undefined;
  private timer: NodeJS.Timeout | undefined;
  private closed = false;
  private lastWarning = '';

  constructor(
    private access: Access,
    private readonly target: Target,
    private readonly env: Environment,
    private readonly narrator: Pick<Narrator, 'say'>,
  ) {
    this.schedule();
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
  }

  /** Half of the time left, when that is short: a source may hand out the same keys until their last minutes. */
  private schedule(longestWait = MAX_WAIT_MS): void {
    const expiresAt = this.access.aws?.expiresAt;
    if (expiresAt === undefined || this.closed) return;
    const left = expiresAt - Date.now();
    const wait = left < -RETRY_MS ? RETRY_MS : Math.max(left - LEAD_MS, left / 2, MIN_WAIT_MS);
    this.timer = setTimeout(() => void this.renew(), Math.min(wait, longestWait)).unref();
  }

  private async renew(): Promise<void> {
    if (this.target.api !== 's3') return;
    try {
      const aws = await openAwsAccess(this.target, this.env, 'needed');
      if (this.closed) return;
      this.access = { ...this.access, ...(aws && { aws }) };
      this.load?.renew(this.access);
      this.lastWarning = '';
      this.schedule();
    } catch (error) {
      const warning = `Could not renew the AWS credentials, and will try again: ${messageOf(error)}`;
      if (warning !== this.lastWarning && !this.closed) this.narrator.say('warning', warning);
      this.lastWarning = warning;
      this.schedule(RETRY_MS);
    }
  }
}
