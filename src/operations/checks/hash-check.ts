import type { BodyInfo, Checksum } from '../../backends/driver.ts';
import { createHasher, type Hasher } from '../../data/payloads/checksum.ts';
import { CHECKSUM_MISMATCH, maybeCut, RequestError } from '../../errors.ts';
import type { OperationContext } from '../operation.ts';

/** Compares an object's bytes with the checksum that a reply names. */
export class HashCheck {
  /** Absent if there is nothing to compare with. */
  readonly hasher: Hasher | undefined;
  private readonly context: OperationContext;
  private readonly expected: Checksum | undefined;
  private readonly mayBeCut: boolean;

  constructor(context: OperationContext, info: BodyInfo) {
    this.context = context;
    this.mayBeCut = info.mayBeCut;
    this.expected = info.checksum();
    this.hasher = this.expected && createHasher(this.expected.type);
  }

  async conclude(): Promise<void> {
    const { expected, hasher } = this;
    const actual = await hasher?.digest();
    if (expected && actual !== undefined && actual !== expected.value) {
      const finding = `its ${expected.type} is ${actual}, but the store says ${expected.value}`;
      throw this.mayBeCut ? maybeCut(finding) : new RequestError(CHECKSUM_MISMATCH, finding);
    }
    this.context.recorder.count(hasher ? 'verifiedReads' : 'unverifiedReads');
  }
}
