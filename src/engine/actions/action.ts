import type { ObjectApi } from '../../backends/backend.ts';
import type { HttpClient } from '../../http/client.ts';
import type { Reply } from '../../http/exchange.ts';
import { RequestError } from '../../http/request-error.ts';
import type { Recorder } from '../../metrics/recorder.ts';
import type { Plan } from '../../plan/plan.ts';

export interface Outcome {
  readonly bytes: number;
  readonly firstByteAt: number;
}

/** The timed part of an operation. Whatever can be done before the clock starts has been done. */
export type Action = () => Promise<Outcome>;

/** What a thread's actions work with. */
export interface Tools {
  readonly plan: Plan;
  readonly api: ObjectApi;
  readonly client: HttpClient;
  readonly recorder: Recorder;
  /** The time is up, or the user has interrupted the run. */
  isCutOff(): boolean;
}

export function requireSuccess(api: ObjectApi, { head, errorText }: Reply): void {
  if (head.status < 300) return;
  const cause = head.status < 400 && !errorText ? 'a redirect that cannot be followed' : api.explain(errorText);
  throw new RequestError(`http_${head.status}`, `HTTP ${head.status}${cause ? `: ${cause}` : ''}`);
}
