import type { ObjectApi } from '../../backends/backend.ts';
import type { HttpClient } from '../../http/client.ts';
import type { Reply } from '../../http/exchange.ts';
import type { HttpRequest } from '../../http/request.ts';
import { badReply, RequestError } from '../../http/request-error.ts';
import type { Recorder } from '../../metrics/recorder.ts';
import type { Outcome } from '../../metrics/tally.ts';
import type { Plan } from '../../plan/plan.ts';

const MAX_TEXT_BYTES = 32 * 1024 * 1024;

/** What a thread's actions work with. */
export interface Tools {
  readonly plan: Plan;
  /** An index into the run's endpoints. `api` talks to that one. */
  readonly endpoint: number;
  readonly api: ObjectApi;
  readonly client: HttpClient;
  readonly recorder: Recorder;
  /** The time is up, or the user has interrupted the run. */
  isCutOff(): boolean;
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
