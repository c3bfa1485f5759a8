import { type Access, bearerLine } from '../access.ts';
import type { Checksum } from '../backend.ts';
import { metadataLines } from '../checksum-headers.ts';
import { headerLines, Signer, type SignerOptions } from './signer.ts';

export interface Authorizer {
  /** Header lines, each ending in CRLF. A checksum goes along as user metadata. */
  sign(method: string, host: string, target: string, checksum?: Checksum): string;
}

/** AIStore's S3 face takes its token in place of a signature, and an open cluster needs neither. */
export function authorizerFor(access: Access, headers?: SignerOptions['headers']): Authorizer {
  if (access.aws && !access.token) return new Signer(access, { headers });
  const lines = bearerLine(access) + headerLines(headers);
  return { sign: (_method, _host, _target, checksum) => lines + metadataLines(checksum) };
}
