import type { ObjectApi, StoredItem } from '../../backends/backend.ts';
import type { HttpClient } from '../../http/client.ts';
import type { Reply } from '../../http/exchange.ts';
import type { HttpRequest } from '../../http/request.ts';
import { badReply, RequestError } from '../../http/request-error.ts';
import type { Recorder } from '../../metrics/recorder.ts';
import type { Outcome } from '../../metrics/tally.ts';
import type { Plan } from '../../plan/plan.ts';

const MAX_TEXT_BYTES = 32 * 1024 * 1024;
const MAX_PUT_REPLY_BYTES = 4096;

/** What a thread's actions work with. */
export interface Tools {
  readonly plan: Plan;
  /** An index into the run's endpoints. `api` talks to that one. */
  readonly endpoint: number;
  readonly api: ObjectApi;
  readonly client: Pick<HttpClient, 'send'>;
  readonly recorder: Recorder;
  /** The time is up, or the user has interrupted the run. */
  isCutOff(): boolean;
  /** Keeps a version or an open upload in mind for the clean-up. */
  noteId(item: StoredItem): void;
}

export interface Result extends Outcome {
  /** The whole object's size, where only a range of it was read. */
  readonly objectSize?: number;
}

export function requireSuccess(api: ObjectApi, { head, errorText }: Reply): void {
  if (head.status < 300) return;
  const cause = head.status < 400 && !errorText ? 'a redirect that cannot be followed' : api.explain(errorText);
  throw new RequestError(`http_${head.status}`, `HTTP ${head.status}${cause ? `: ${cause}` : ''}`);
}

/** For a reply that is a message, not an object. */
export async function askForText({ api, client }: Tools, request: HttpRequest): Promise<Reply & { text: string }> {
  let text = '';
  const reply = await client.send(request, () => (buffer, start, end) => {
    if (text.length > MAX_TEXT_BYTES) throw badReply('the reply is longer than 32 MiB');
    text += buffer.toString('latin1', start, end);
  });
  requireSuccess(api, reply);
  return { ...reply, text: Buffer.from(text, 'latin1').toString() };
}

/** For a PUT of an object or a part. Its reply has no body as a rule, and one that has may tell of a failure. */
export async function store({ api, client }: Tools, request: HttpRequest): Promise<Reply> {
  let text = '';
  const reply = await client.send(request, ({ contentLength }) => {
    if (contentLength === 0) return undefined;
    return (buffer, start, end) => {
      if (text.length < MAX_PUT_REPLY_BYTES) text += buffer.toString('latin1', start, end);
    };
  });
  requireSuccess(api, reply);
  api.checkStored(reply.head, text);
  return reply;
}

/** For a GET or a HEAD. A status such as 202 or 204 is a success in HTTP, but comes with no object. */
export function requireObject(api: ObjectApi, reply: Reply): void {
  requireSuccess(api, reply);
  const { status } = reply.head;
  if (status !== 200 && status !== 203 && status !== 206) throw badReply(`HTTP ${status} brings no object`);
}

export function noteVersion({ api, noteId }: Tools, name: string, { head }: Reply): void {
  const version = api.versionOf(head);
  if (version !== undefined) noteId({ name, version });
}
