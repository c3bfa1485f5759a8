import type { Checksum } from '../../backends/backend.ts';
import type { ReplyHead } from '../../http/reply-head.ts';
import { CHECKSUM_MISMATCH, RequestError } from '../../http/request-error.ts';
import { createHasher, type Hasher } from '../../workload/checksum.ts';
import { endsAtClose, maybeCut } from './maybe-cut.ts';
import type { Tools } from './tools.ts';

/** Compares an object's bytes with the checksum that a reply names. */
export class HashCheck {
  /** Absent if there is nothing to compare with. */
  readonly hasher: Hasher | undefined;
  private readonly tools: Tools;
  private readonly expected: Checksum | undefined;
  private readonly mayBeCut: boolean;

  constructor(tools: Tools, head: ReplyHead) {
    this.tools = tools;
    this.mayBeCut = endsAtClose(head);
    this.expected = tools.api.checksumOf(head);
    this.hasher = this.expected && createHasher(this.expected.type);
  }

  async conclude(): Promise<void> {
    const { expected, hasher } = this;
    const actual = await hasher?.digest();
    if (expected && actual !== undefined && actual !== expected.value) {
      const finding = `its ${expected.type} is ${actual}, but the store says ${expected.value}`;
      throw this.mayBeCut ? maybeCut(finding) : new RequestError(CHECKSUM_MISMATCH, finding);
    }
    this.tools.recorder.count(hasher ? 'verifiedReads' : 'unverifiedReads');
  }
}
