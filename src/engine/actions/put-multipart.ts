import { setTimeout as sleep } from 'node:timers/promises';
import type { Checksum } from '../../backends/backend.ts';
import type { Body } from '../../http/request.ts';
import { badReply, RequestError } from '../../http/request-error.ts';
import type { Outcome } from '../../metrics/tally.ts';
import type { PutOperation } from '../../workload/operation.ts';
import type { Payload } from '../../workload/payload.ts';
import type { SpooledFile } from '../../workload/spooled-file.ts';
import type { Action } from '../worker-loop.ts';
import { checksumOf } from './hashing.ts';
import { moveParts } from './parts.ts';
import { askForText, type Result, requireSuccess, type Tools } from './tools.ts';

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
  const perPart = tools.api.multipart.checksumCovers === 'part';
  const startOf = (index: number): number => Number((BigInt(index) * BigInt(size)) / BigInt(count));
  const parts: Part[] = [];
  for (let index = 0; index < count && !tools.isCutOff(); index++) {
    const [start, length] = [startOf(index), startOf(index + 1) - startOf(index)];
    const content = payload.slice(start, length);
    const checksum = perPart ? await checksumOf(tools, content) : undefined;
    parts.push({ body: file?.body(start, length) ?? content, checksum });
  }
  return new MultipartAction(tools, name, size, parts, atOnce, perPart ? undefined : await checksumOf(tools, payload));
}

/** Timed from the call that begins the upload to the reply that completes it. */
class MultipartAction implements Action<Result> {
  private readonly etags: string[] = [];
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
    const { text, firstByteAt } = await askForText(this.tools, multipart.complete(name, id, this.etags));
    const fault = multipart.faultIn(text);
    if (fault !== undefined) throw new RequestError('upload_not_completed', fault);
    this.openId = undefined;
    return { bytes: this.size, firstByteAt };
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
  }

  private part(id: string, index: number): Action {
    const { api, client } = this.tools;
    const { body, checksum } = this.parts[index] as Part;
    const request = api.multipart.part(this.name, id, index + 1, body, checksum);
    return {
      run: async (): Promise<Outcome> => {
        const reply = await client.send(request);
        requireSuccess(api, reply);
        this.etags[index] = reply.head.header('etag') ?? '';
        return { bytes: body.length, firstByteAt: reply.firstByteAt, legs: reply.legs };
      },
    };
  }
}
