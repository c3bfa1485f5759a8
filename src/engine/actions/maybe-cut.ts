import type { ReplyHead } from '../../http/reply-head.ts';
import { RequestError } from '../../http/request-error.ts';

/** Such a body looks whole even if its connection broke, so a check that it fails does not prove corruption. */
export function endsAtClose({ contentLength, chunked }: ReplyHead): boolean {
  return contentLength === undefined && !chunked;
}

export function maybeCut(finding: string): RequestError {
  return new RequestError('cut_body', `${finding}; the reply states no length, so it may have been cut short`);
}
