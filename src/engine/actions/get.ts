import type { BodyConsumer } from '../../http/exchange.ts';
import type { ReplyHead } from '../../http/reply-head.ts';
import type { HttpRequest } from '../../http/request.ts';
import type { GetOperation } from '../../workload/operation.ts';
import type { Action } from '../worker-loop.ts';
import { HashCheck } from './hash-check.ts';
import { type Range, rangeHeader, requireRange } from './ranges.ts';
import { type Result, requireSuccess, type Tools } from './tools.ts';

export class GetAction implements Action<Result> {
  private readonly tools: Tools;
  private readonly request: HttpRequest;
  private readonly range: Range | null;
  private readonly inShard: boolean;
  private check: HashCheck | undefined;

  constructor(tools: Tools, operation: GetOperation) {
    const range = operation.range ?? tools.plan.reads.range;
    this.range = range;
    this.tools = tools;
    this.request = tools.api.get(operation, range ? rangeHeader(range) : undefined);
    this.inShard = operation.archpath !== undefined;
  }

  async run(): Promise<Result> {
    const { api, client, plan, recorder } = this.tools;
    const { range } = this;
    const { verifyHash } = plan.reads;
    // Any checksum that comes with a range, a file from a shard, or through a transform, is of other bytes.
    const checks = verifyHash && range === null && !this.inShard && plan.etl === null;
    const reply = await client.send(this.request, checks ? (head) => this.beginCheck(head) : undefined);
    requireSuccess(api, reply);
    const objectSize = requireRange(range, reply);
    if (this.check) this.check.conclude();
    else if (verifyHash) recorder.count('unverifiedReads');
    return range ? { ...reply, objectSize } : reply;
  }

  private beginCheck(head: ReplyHead): BodyConsumer | undefined {
    this.check = new HashCheck(this.tools, head);
    const { hasher } = this.check;
    return hasher && ((buffer, start, end) => hasher.update(buffer.subarray(start, end)));
  }
}
