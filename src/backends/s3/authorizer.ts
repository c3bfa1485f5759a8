import { type Access, bearerLine } from '../access.ts';
import { type Headers, headerLines, Signer } from './signer.ts';

export interface Authorizer {
  /** Header lines, each ending in CRLF, with the request's `own` among them. */
  sign(method: string, host: string, target: string, own?: Headers): string;
}

/** AIStore's S3 face takes its token in place of a signature, and an open cluster needs neither. */
export function authorizerFor(access: Access, headers?: Headers): Authorizer {
  if (access.aws && !access.token) return new Signer(access, { headers });
  const lines = bearerLine(access) + headerLines(headers);
  return { sign: (_method, _host, _target, own) => lines + headerLines(own) };
}
