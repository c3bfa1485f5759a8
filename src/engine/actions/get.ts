import type { Checksum } from '../../backends/backend.ts';
import type { BodyConsumer, Reply } from '../../http/exchange.ts';
import type { ReplyHead } from '../../http/reply-head.ts';
import { CHECKSUM_MISMATCH, RequestError } from '../../http/request-error.ts';
import type { Reads } from '../../plan/plan.ts';
import { createHasher, type Hasher } from '../../workload/checksum.ts';
import type { GetOperation } from '../../workload/operation.ts';
import { type Action, type Outcome, requireSuccess, type Tools } from './action.ts';

const CONTENT_RANGE = /^bytes (\d+)-(\d+)\/(\d+|\*)$/;

type Range = NonNullable<Reads['range']>;

export function getAction(tools: Tools, { name }: GetOperation): Action {
  const { api, client, plan } = tools;
  const { range, verifyHash } = plan.reads;
  const request = api.get(name, range ? rangeHeader(range) : undefined);
  const check = verifyHash ? new HashCheck(tools) : undefined;
  return async (): Promise<Outcome> => {
    const reply = await client.send(request, check?.choose);
    requireSuccess(api, reply);
    requireRange(range, reply);
    check?.conclude();
    return reply;
  };
}

function rangeHeader({ offset, length }: Range): string {
  return `bytes=${offset}-${length === null ? '' : offset + length - 1}`;
}

/** A store that ignores a range, or sends another, did not do the work that we would be reporting. */
function requireRange(range: Range | null, { head, bytes }: Reply): void {
  const { offset, length } = range ?? { offset: 0, length: null };
  const most = length ?? Number.POSITIVE_INFINITY;
  if (head.status !== 206) {
    if (offset === 0 && bytes <= most) return;
    throw new RequestError('bad_range', `the store ignored the range, and sent ${bytes} bytes`);
  }
  const given = head.header('content-range') ?? '';
  const [, first, last, size] = CONTENT_RANGE.exec(given) ?? [];
  const expected = Math.min(most, size === '*' ? bytes : Number(size) - offset);
  if (Number(first) === offset && Number(last) === offset + bytes - 1 && bytes === expected) return;
  const asked = range ? rangeHeader(range) : 'the whole object';
  throw new RequestError('bad_range', `asked for ${asked}, but got ${bytes} bytes as "${given}"`);
}

/** Compares a body with the checksum that its reply names. */
class HashCheck {
  private readonly tools: Tools;
  private expected: Checksum | undefined;
  private hasher: Hasher | undefined;

  constructor(tools: Tools) {
    this.tools = tools;
  }

  readonly choose = (head: ReplyHead): BodyConsumer | undefined => {
    this.expected = this.tools.api.checksumOf(head);
    const hasher = this.expected && createHasher(this.expected.type);
    this.hasher = hasher;
    return hasher && ((buffer, start, end) => hasher.update(buffer.subarray(start, end)));
  };

  conclude(): void {
    const { expected, hasher } = this;
    const actual = hasher?.digest();
    if (expected && actual !== undefined && actual !== expected.value) {
      throw new RequestError(
        CHECKSUM_MISMATCH,
        `its ${expected.type} is ${actual}, but the store says ${expected.value}`,
      );
    }
    this.tools.recorder.count(hasher ? 'verifiedReads' : 'unverifiedReads');
  }
}
