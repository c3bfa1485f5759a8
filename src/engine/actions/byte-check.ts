import { formatOf } from '../../../archive/format.ts';
import type { ReplyHead } from '../../http/reply-head.ts';
import { RequestError } from '../../http/request-error.ts';
import { fullName, type ObjectPath } from '../../workload/operation.ts';
import { type Match, type Mismatch, PayloadMatch, SAMPLE } from '../../workload/payload-match.ts';
import type { RunPayloads } from '../../workload/run-payloads.ts';
import { isPacked, isTar, TarMatch } from '../../workload/shard-match.ts';
import { DATA_MISMATCH } from '../verdict.ts';
import { endsAtClose, maybeCut } from './maybe-cut.ts';
import type { Tools } from './tools.ts';

/** How much is held of a reply that gives no size, in the hope that it ends. */
const MOST_HELD = 4 * 1024 * 1024;

/** What a reply says that it holds. */
export interface Stretch {
  readonly offset: number;
  /** The whole object's, if it is known ahead of the body. */
  readonly size: number | undefined;
  readonly isWhole: boolean;
}

export function wholeOf(size: number | undefined): Stretch {
  return { offset: 0, size, isWhole: true };
}

/** Compares one read with what the seed says was written. The first bytes decide what kind of object it is. */
export class ByteCheck {
  private state: Match | 'undecided' | 'unchecked';
  private held: Buffer[] = [];
  private bytes = 0;
  private readonly mayBeCut: boolean;

  constructor(
    private readonly tools: Tools,
    private readonly payloads: RunPayloads,
    private readonly path: ObjectPath,
    private readonly stretch: Stretch,
    head: ReplyHead,
  ) {
    this.mayBeCut = stretch.size === undefined && endsAtClose(head);
    const isAsWritten = tools.plan.etl === null && head.header('loader-size-only') !== 'true';
    this.state = isAsWritten && payloads.covers(path) ? 'undecided' : 'unchecked';
  }

  push(buffer: Buffer, start: number, end: number): void {
    const { state } = this;
    const before = this.bytes;
    this.bytes += end - start;
    if (state === 'unchecked') return;
    if (state !== 'undecided') state.push(buffer, start, end);
    else if (before === 0 && this.stretch.size !== undefined && this.bytes >= Math.min(SAMPLE, this.stretch.size)) {
      this.decide(buffer.subarray(start, end), false);
    } else {
      this.held.push(Buffer.from(buffer.subarray(start, end)));
      if ((before < SAMPLE && this.bytes >= SAMPLE) || this.bytes >= MOST_HELD) {
        this.decide(Buffer.concat(this.held), false);
      }
    }
  }

  /** Call when the body has ended. */
  mismatch(): Mismatch | undefined {
    if (this.state === 'undecided') {
      if (this.bytes > 0) this.decide(Buffer.concat(this.held), true);
      else if (this.payloads.cannotBeEmpty(this.path)) {
        return { text: 'ends at offset 0, but was not written empty', foreign: false };
      }
    }
    if (typeof this.state === 'string') return undefined;
    if (this.stretch.isWhole) this.state.end();
    return this.state.mismatch;
  }

  giveUp(): void {
    this.state = 'unchecked';
  }

  /** Throws if the bytes are wrong. Otherwise it counts them as checked or not. */
  conclude(subject = 'it'): void {
    const { recorder } = this.tools;
    const wasWrongMidway = typeof this.state !== 'string' && this.state.mismatch !== undefined;
    const mismatch = this.mismatch();
    if (mismatch) {
      if (this.mayBeCut && !wasWrongMidway) throw maybeCut(`${subject} ${mismatch.text}`);
      if (mismatch.foreign) recorder.count('foreignReads');
      throw new RequestError(DATA_MISMATCH, `${subject} ${mismatch.text}`);
    }
    const checked = typeof this.state !== 'string';
    recorder.count(checked ? 'checkedReads' : 'uncheckedReads');
    recorder.count(checked ? 'checkedBytes' : 'uncheckedBytes', this.bytes);
  }

  private decide(opening: Buffer, ended: boolean): void {
    const state = this.matchFor(opening, ended);
    this.state = state;
    if (state === 'undecided') return;
    this.held = [];
    if (state !== 'unchecked') state.push(opening, 0, opening.length);
  }

  private matchFor(opening: Buffer, ended: boolean): ByteCheck['state'] {
    const { payloads, path } = this;
    const { offset, isWhole } = this.stretch;
    const name = fullName(path);
    if (offset === 0 && path.archpath === undefined) {
      if (isTar(opening)) return isWhole ? new TarMatch(payloads, name) : 'unchecked';
      if (isPacked(formatOf(name), opening)) return 'unchecked';
    }
    const size =
      this.stretch.size ?? payloads.stampedSize(name, offset, opening) ?? (ended && isWhole ? this.bytes : undefined);
    if (size !== undefined) return new PayloadMatch(payloads, name, size, offset);
    if (!ended && this.bytes < MOST_HELD) return 'undecided';
    // A shared block has no stamp of its own, and a short range may hold none. Otherwise, no size would fit.
    const mayLackStamp = this.tools.plan.objects.dedupeRatio > 1 || opening.length < SAMPLE;
    return mayLackStamp ? 'unchecked' : new PayloadMatch(payloads, name, offset + this.bytes, offset);
  }
}
