import { ArchiveError } from '../../../archive/format.ts';
import { TarWalker } from '../../../archive/tar-walker.ts';
import type { ReplyHead } from '../../http/reply-head.ts';
import type { HttpRequest } from '../../http/request.ts';
import { RequestError } from '../../http/request-error.ts';
import { type BatchOperation, fullName, type ObjectPath } from '../../workload/operation.ts';
import type { RunPayloads } from '../../workload/run-payloads.ts';
import type { Action } from '../worker-loop.ts';
import { ByteCheck, wholeOf } from './byte-check.ts';
import { type Result, requireSuccess, type Tools } from './tools.ts';

const MISSING_FOLDER = '__404__/';

/** GetBatch answers 200 whatever is missing, so the tar is walked as it arrives, and each entry is checked by name. */
export class BatchAction implements Action<Result> {
  private readonly tools: Tools;
  private readonly paths: readonly ObjectPath[];
  private readonly continueOnError: boolean;
  private readonly request: HttpRequest;
  private readonly missing: string[] = [];
  private entries = 0;
  private bytes = 0;
  private readonly expected: RunPayloads | undefined;
  private head: ReplyHead | undefined;
  /** Of the entry that is passing. */
  private check: { readonly bytes: ByteCheck; readonly name: string; left: number } | undefined;

  constructor(tools: Tools, { paths }: BatchOperation, expected?: RunPayloads) {
    this.expected = expected;
    this.tools = tools;
    this.paths = paths;
    this.continueOnError = tools.plan.reads.batch?.continueOnError ?? false;
    this.request = tools.api.getBatch?.(paths, this.continueOnError) as HttpRequest;
  }

  async run(): Promise<Result> {
    const { api, client, recorder } = this.tools;
    const walker = new TarWalker({
      onFile: (name, size) => this.onEntry(name, size),
      onData: (buffer, start, end) => this.onData(buffer, start, end),
    });
    const reply = await client.send(this.request, (head) => {
      this.head = head;
      return (buffer, start, end) => asBatchFault(() => walker.push(buffer, start, end));
    });
    requireSuccess(api, reply);
    const [firstMissing] = this.missing;
    if (firstMissing !== undefined && !this.continueOnError) {
      throw new RequestError('missing_entry', `the batch lacks ${firstMissing}; -cont-on-err would allow that`);
    }
    const next = this.paths[this.entries];
    if (next !== undefined) {
      throw new RequestError(
        'cut_batch',
        `the batch ends after ${this.entries} of ${this.paths.length} entries, before ${fullName(next)}`,
      );
    }
    asBatchFault(() => walker.end());
    if (firstMissing !== undefined) recorder.count('missingEntries', this.missing.length);
    const { firstByteAt, legs } = reply;
    return { bytes: this.bytes, objects: this.entries - this.missing.length, firstByteAt, legs };
  }

  private onEntry(name: string, size: number): void {
    const path = this.paths[this.entries++];
    if (path === undefined)
      throw new RequestError('bad_batch', `the batch has more than the ${this.paths.length} entries asked for`);
    const asked = fullName(path);
    if (!name.endsWith(`/${asked}`)) {
      throw new RequestError('bad_batch', `entry ${this.entries} of the batch is ${name}, not ${asked}`);
    }
    this.check = undefined;
    if (name.startsWith(MISSING_FOLDER)) this.missing.push(asked);
    else {
      this.bytes += size;
      if (this.expected === undefined) return;
      const bytes = new ByteCheck(this.tools, this.expected, path, wholeOf(size), this.head as ReplyHead);
      if (size === 0) bytes.conclude(`the entry ${asked}`);
      else this.check = { bytes, name: asked, left: size };
    }
  }

  private onData(buffer: Buffer, start: number, end: number): void {
    const { check } = this;
    if (check === undefined) return;
    check.bytes.push(buffer, start, end);
    check.left -= end - start;
    if (check.left === 0) check.bytes.conclude(`the entry ${check.name}`);
  }
}

function asBatchFault(walk: () => void): void {
  try {
    walk();
  } catch (error) {
    throw error instanceof ArchiveError
      ? new RequestError('bad_batch', `the batch's tar is unusable: ${error.message}`)
      : error;
  }
}
