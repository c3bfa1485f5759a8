import { codeOf, messageOf } from '../errors.ts';

export const CHECKSUM_MISMATCH = 'checksum_mismatch';

/** Why an operation failed. `kind` is its key in `errors_by_kind`. */
export class RequestError extends Error {
  readonly kind: string;

  constructor(kind: string, message: string) {
    // Nobody sees these stacks, and taking one costs more than a whole request.
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = limit;
    this.kind = kind;
  }
}

export function badReply(message: string): RequestError {
  return new RequestError('bad_reply', message);
}

const KINDS_BY_CODE: readonly (readonly [RegExp, string])[] = [
  [/^ECONNREFUSED$/, 'connection_refused'],
  [/^(ECONNRESET|EPIPE|ECONNABORTED)$/, 'connection_reset'],
  [/^ETIMEDOUT$/, 'timeout'],
  [/^(ENOTFOUND|EAI_)/, 'dns'],
  [/^E(HOST|NET)(UNREACH|DOWN)$/, 'unreachable'],
  [/^(EMFILE|ENFILE)$/, 'too_many_open_files'],
  [/^EADDRNOTAVAIL$/, 'out_of_ports'],
  [/CERT|TLS|SSL|^UNABLE_TO_|^EPROTO$/, 'tls'],
];

export function asRequestError(error: unknown, fallbackKind = 'network'): RequestError {
  if (error instanceof RequestError) return error;
  const code = codeOf(error) ?? '';
  return new RequestError(KINDS_BY_CODE.find(([codes]) => codes.test(code))?.[1] ?? fallbackKind, messageOf(error));
}
