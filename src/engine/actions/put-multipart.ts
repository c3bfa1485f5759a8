import { setTimeout as sleep } from 'node:timers/promises';
import type { Checksum, StoredPart } from '../../backends/backend.ts';
import type { Body } from '../../http/request.ts';
import { badReply, RequestError } from '../../http/request-error.ts';
import type { Outcome } from '../../metrics/tally.ts';
import type { PutOperation } from '../../workload/operation.ts';
import type { Payload } from '../../workload/payload.ts';
import type { SpooledFile } from '../../workload/spooled-file.ts';
import type { Action } from '../worker-loop.ts';
import { checksumOf } from './hashing.ts';
import { moveParts } from './parts.ts';
import { askForText, noteVersion, type Result, store, type Tools } from './tools.ts';

export const PARTS_AT_ONCE = 128;
const ABORT_DELAYS_MS = [0, 100, 500];
/** For each try, once the run is over. A stalled store would otherwise hold it for three times -timeout more. */
const LAST_ABORT_PATIENCE_MS = 1500;

interface Part {
  readonly body: Body;
  readonly checksum: Checksum | undefined;
}

export async function multipartAction(
  tools: Tools,
  { name, size, parts: count, atOnce = PARTS_AT_ONCE }: PutOperation,
  payload: Payload,
  file: SpooledFile | undefined,
): Promise<Action<Result>> {
  const { ofObject, ofParts } = tools.api.multipart.checksums;
  // Some stores take only parts of one size, and a last one that is no larger.
  const partSize = Math.ceil(size / count);
  const parts: Part[] = [];
  for (let start = 0; (start < size || parts.length === 0) && !tools.isCutOff(); start += partSize) {
    const length = Math.min(partSize, size - start);
    const content = payload.slice(start, length);
    const checksum = ofParts ? await checksumOf(tools, content) : undefined;
    parts.push({ body: file?.body(start, length) ?? content, checksum });
  }
  return new MultipartAction(tools, name, size, parts, atOnce, ofObject ? await checksumOf(tools, payload) : undefined);
}

/** Timed from the call that begins the upload to the reply that completes it. */
class MultipartAction implements Action<Result> {
  private readonly stored: StoredPart[] = [];
  /** Set from the beginning until the completion. */
  private openId: string | undefined;

  constructor(
    private readonly tools: Tools,
    private readonly name: string,
    private readonly size: number,
    private readonly parts: readonly Part[],
    private readonly atOnce: number,
    private readonly checksum: Checksum | undefined,
  ) {}

  async run(): Promise<Result> {
    const { name, parts } = this;
    const { multipart } = this.tools.api;
    const id = multipart.uploadIdIn((await askForText(this.tools, multipart.begin(name, this.checksum))).text);
    if (id === undefined) throw badReply('the reply that begins an upload holds no upload id');
    this.openId = id;
    await moveParts(
      { kind: 'put_part', name, count: parts.length, workers: this.atOnce, prepare: (index) => this.part(id, index) },
      this.tools,
    );
    const reply = await askForText(this.tools, multipart.complete(name, id, this.stored));
    // A reply that is cut short may name a version that was made all the same.
    noteVersion(this.tools, name, reply);
    const fault = multipart.faultIn(reply.text);
    if (fault !== undefined) throw new RequestError('upload_not_completed', fault);
    this.openId = undefined;
    return { bytes: this.size, firstByteAt: reply.firstByteAt };
  }

  /** The parts of an open upload take space, and no listing shows them. */
  async tidy(): Promise<void> {
    const { api, client, recorder } = this.tools;
    if (this.openId === undefined) return;
    for (const delay of ABORT_DELAYS_MS) {
      await sleep(delay);
      const abort = client.send(api.multipart.abort(this.name, this.openId)).catch(() => undefined);
      const reply = await (this.tools.isCutOff()
        ? Promise.race([abort, sleep(LAST_ABORT_PATIENCE_MS, undefined, { ref: false })])
        : abort);
      if (reply && (reply.head.status < 300 || reply.head.status === 404)) return;
    }
    recorder.count('abandonedUploads');
    this.tools.noteId({ name: this.name, upload: this.openId });
  }

  private part(id: string, index: number): Action {
    const { tools } = this;
    const { body, checksum } = this.parts[index] as Part;
    const request = tools.api.multipart.part(this.name, id, index + 1, body, checksum);
    return {
      run: async (): Promise<Outcome> => {
        const reply = await store(tools, request);
        this.stored[index] = { etag: reply.head.header('etag') ?? '', checksum };
        return { bytes: body.length, firstByteAt: reply.firstByteAt, legs: reply.legs };
      },
    };
  }
}
