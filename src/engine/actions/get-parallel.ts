import { badReply, RequestError } from '../../http/request-error.ts';
import type { Outcome } from '../../metrics/tally.ts';
import type { Hasher } from '../../workload/checksum.ts';
import type { RunPayloads } from '../../workload/run-payloads.ts';
import type { Action } from '../worker-loop.ts';
import { ByteCheck, wholeOf } from './byte-check.ts';
import { HashCheck } from './hash-check.ts';
import { OrderedHash } from './ordered-hash.ts';
import { moveParts } from './parts.ts';
import { rangeHeader, requireRange } from './ranges.ts';
import { type Result, requireObject, type Tools } from './tools.ts';

/** One object as concurrent range reads. A HEAD tells its size, or else the first range does. */
export class ParallelGetAction implements Action<Result> {
  private readonly tools: Tools;
  private readonly name: string;
  private readonly expected: RunPayloads | undefined;
  private size = 0;
  private ordered: OrderedHash | undefined;

  constructor(tools: Tools, name: string, expected?: RunPayloads) {
    this.expected = expected;
    this.tools = tools;
    this.name = name;
  }

  async run(): Promise<Result> {
    const { tools, name, expected } = this;
    const { api, client, plan } = tools;
    const { workers, chunkSize } = plan.reads.parallel;
    // A check needs the whole object's checksum and size before any of its bytes.
    const isChecked = plan.reads.verifyHash || expected !== undefined;
    if (plan.program.kind === 'train' && plan.program.rangeBytes !== null && !isChecked) return this.runWithoutHead();
    const reply = await client.send(api.head(name));
    requireObject(api, reply);
    if (reply.head.contentLength === undefined) throw badReply("the reply to HEAD does not give the object's size");
    this.size = reply.head.contentLength;
    const check = plan.reads.verifyHash ? new HashCheck(tools, reply.head) : undefined;
    const bytes =
      expected && new ByteCheck(tools, expected, { name, archpath: undefined }, wholeOf(this.size), reply.head);
    // In order, since a tar can be checked only from its start.
    const reader = bytes ? alsoInto(bytes, check?.hasher) : check?.hasher;
    const ordered = reader && new OrderedHash(reader, workers);
    this.ordered = ordered;

    const firstByteAt = await moveParts(
      {
        kind: 'get_part',
        name,
        count: Math.ceil(this.size / chunkSize),
        workers,
        prepare: (index) =>
          ordered?.roomFor(index).then((go) => (go ? this.part(index) : undefined)) ?? this.part(index),
        onFailure: () => ordered?.giveUp(),
      },
      tools,
    );
    await ordered?.finished();
    bytes?.conclude();
    await check?.conclude();
    return { bytes: this.size, firstByteAt: this.size === 0 ? reply.firstByteAt : firstByteAt };
  }

  private async runWithoutHead(): Promise<Result> {
    const { tools, name } = this;
    const { workers, chunkSize } = tools.plan.reads.parallel;
    const job = { kind: 'get_part', name, workers } as const;
    const firstByteAt = await moveParts({ ...job, count: 1, prepare: () => this.firstPart() }, tools);
    const count = Math.max(0, Math.ceil(this.size / chunkSize) - 1);
    await moveParts({ ...job, count, prepare: (index) => this.part(index + 1) }, tools);
    return { bytes: this.size, firstByteAt };
  }

  private firstPart(): Action {
    const { api, client, plan } = this.tools;
    const range = { offset: 0, length: plan.reads.parallel.chunkSize };
    const request = api.get({ name: this.name, archpath: undefined }, rangeHeader(range));
    return {
      run: async (): Promise<Outcome> => {
        const reply = await client.send(request);
        // Only an empty object has no range from 0.
        if (reply.head.status === 416) return { bytes: 0, firstByteAt: reply.firstByteAt };
        requireObject(api, reply);
        this.size = requireRange(range, reply);
        if (Number.isNaN(this.size)) throw badReply("the reply to a range does not give the object's size");
        return reply;
      },
    };
  }

  private part(index: number): Action {
    const { api, client, plan } = this.tools;
    const { chunkSize } = plan.reads.parallel;
    const offset = index * chunkSize;
    const range = { offset, length: Math.min(chunkSize, this.size - offset) };
    const request = api.get({ name: this.name, archpath: undefined }, rangeHeader(range));
    return {
      run: async (): Promise<Outcome> => {
        const kept = this.ordered && Buffer.allocUnsafeSlow(range.length);
        let filled = 0;
        const keep = (buffer: Buffer, start: number, end: number): void => {
          filled += buffer.copy(kept as Buffer, filled, start, end);
        };
        const reply = await client.send(request, kept && (() => keep));
        requireObject(api, reply);
        const size = requireRange(range, reply);
        if (reply.bytes !== range.length || (size !== this.size && !Number.isNaN(size))) {
          throw new RequestError(
            'bad_range',
            `its size changed from ${this.size} to ${size} bytes during the download`,
          );
        }
        if (kept) this.ordered?.add(index, kept);
        return reply;
      },
    };
  }
}

function alsoInto(check: ByteCheck, hasher: Hasher | undefined): Hasher {
  return {
    update(bytes: Buffer): void {
      check.push(bytes, 0, bytes.length);
      hasher?.update(bytes);
    },
    digest: () => hasher?.digest() ?? '',
  };
}
