import type { ObjectApi } from '../../backends/backend.ts';
import type { HttpClient } from '../../http/client.ts';
import type { Reply } from '../../http/exchange.ts';
import { RequestError } from '../../http/request-error.ts';
import type { Outcome, Recorder } from '../../metrics/recorder.ts';
import type { Plan } from '../../plan/plan.ts';

/** What a thread's actions work with. */
export interface Tools {
  readonly plan: Plan;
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
