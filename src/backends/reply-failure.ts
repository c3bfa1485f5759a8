import { LoaderError } from '../errors.ts';
import type { Target } from '../plan/plan.ts';
import { endpointHint } from './connection-failure.ts';
import { GarbledReply, type Reply } from './control-client.ts';
import { gistOf } from './excerpt.ts';

const API_NAMES = { ais: 'AIStore', s3: 'S3' } as const;

export const SERVER_FAULT_HINT = 'The store is failing or overloaded: see its logs, then try again.';

/** A reply that is not in the API's format at all. `job` completes "cannot ...". */
export function foreignReply(job: string, { status, ok, body }: Reply, target: Target): LoaderError {
  const { endpoint, api } = target;
  const said = `HTTP ${status}${body.trim() ? `: ${gistOf(body)}` : ', empty'}`;
  if (status >= 500 || status === 429) {
    return new LoaderError(`cannot ${job}: ${endpoint} keeps failing (${said})`, SERVER_FAULT_HINT);
  }
  if (status === 400 && /\bhttps\b/i.test(body) && endpoint.startsWith('http:')) {
    return new LoaderError(`${endpoint} expects TLS (${said})`, 'Give the endpoint with https://.');
  }
  const message = `cannot ${job}: ${endpoint} does not answer like ${API_NAMES[api]} (${said})`;
  return new (ok ? GarbledReply : LoaderError)(message, endpointHint(target));
}
