import { formatOf } from '../../../archive/format.ts';
import type { BodyConsumer } from '../../http/exchange.ts';
import type { ReplyHead } from '../../http/reply-head.ts';
import type { HttpRequest } from '../../http/request.ts';
import type { GetOperation } from '../../workload/operation.ts';
import type { RunPayloads } from '../../workload/run-payloads.ts';
import { isTar, TAR_OPENING } from '../../workload/shard-match.ts';
import type { Action } from '../worker-loop.ts';
import { ByteCheck, type Stretch, wholeOf } from './byte-check.ts';
import { HashCheck } from './hash-check.ts';
import { type Range, rangeHeader, requireRange } from './ranges.ts';
import { type Result, requireObject, type Tools } from './tools.ts';

export class GetAction implements Action<Result> {
  private readonly tools: Tools;
  private readonly operation: GetOperation;
  private readonly request: HttpRequest;
  private readonly range: Range | null;
  private readonly expected: RunPayloads | undefined;
  private hashCheck: HashCheck | undefined;
  private byteCheck: ByteCheck | undefined;
  private isWhole = true;

  constructor(tools: Tools, operation: GetOperation, expected?: RunPayloads) {
    const range = operation.range ?? tools.plan.reads.range;
    this.range = range;
    this.tools = tools;
    this.operation = operation;
    this.expected = expected;
    this.request = tools.api.get(operation, range ? rangeHeader(range) : undefined);
  }

  async run(): Promise<Result> {
    const { api, client, plan, recorder } = this.tools;
    const { range, operation } = this;
    const { verifyHash } = plan.reads;
    // A checksum that comes with a file from a shard, or through a transform, is of other bytes. So is a range's,
    // unless the bucket has range checksums, which the run has made sure of only for the Plan's own range.
    const hashes = verifyHash && range === plan.reads.range && operation.archpath === undefined && plan.etl === null;
    const checks = hashes || this.expected !== undefined;
    const reply = await client.send(this.request, checks ? (head) => this.beginChecks(head, hashes) : undefined);
    requireObject(api, reply);
    const objectSize = requireRange(range, reply);
    if (!this.isWhole && this.byteCheck?.mismatch() && (await this.isArchive())) this.byteCheck.giveUp();
    this.byteCheck?.conclude(operation.archpath === undefined ? 'it' : `its file ${operation.archpath}`);
    if (this.hashCheck) await this.hashCheck.conclude();
    else if (verifyHash) recorder.count('unverifiedReads');
    return range ? { ...reply, objectSize } : reply;
  }

  private beginChecks(head: ReplyHead, hashes: boolean): BodyConsumer | undefined {
    const { tools, expected } = this;
    if (hashes) this.hashCheck = new HashCheck(tools, head);
    if (expected) {
      const stretch = stretchIn(head, this.range);
      this.isWhole = stretch.isWhole;
      this.byteCheck = new ByteCheck(tools, expected, this.operation, stretch, head);
    }
    const { byteCheck } = this;
    const hasher = this.hashCheck?.hasher;
    if (byteCheck === undefined && hasher === undefined) return undefined;
    return (buffer, start, end) => {
      byteCheck?.push(buffer, start, end);
      hasher?.update(buffer.subarray(start, end));
    };
  }

  /** A range does not show that it is of an archive, so before it is called corrupt, the object's start is read. */
  private async isArchive(): Promise<boolean> {
    const { api, client, plan } = this.tools;
    const { operation } = this;
    if (operation.archpath !== undefined) return false;
    if (formatOf(operation.name) !== undefined || plan.objects.source === 'tar') return true;
    const opening = Buffer.alloc(TAR_OPENING);
    let filled = 0;
    const request = api.get(operation, rangeHeader({ offset: 0, length: TAR_OPENING }));
    const reply = await client.send(request, () => (buffer, start, end) => {
      filled += buffer.copy(opening, filled, start, end);
    });
    requireObject(api, reply);
    return isTar(opening);
  }
}

/** `requireRange` refuses a reply that is not the range asked for. */
function stretchIn(head: ReplyHead, range: Range | null): Stretch {
  if (head.status !== 206) return wholeOf(head.contentLength);
  const given = /\/(\d+)$/.exec(head.header('content-range') ?? '')?.[1];
  const size = given === undefined ? undefined : Number(given);
  const offset = range?.offset ?? 0;
  const most = range?.length ?? Number.POSITIVE_INFINITY;
  return { offset, size, isWhole: offset === 0 && most >= (size ?? Number.POSITIVE_INFINITY) };
}
