import { LoaderError } from '../../../errors.ts';
import type { Origin } from '../../../http/origin.ts';

export interface Call {
  readonly method: 'GET' | 'HEAD' | 'PUT' | 'POST' | 'PATCH' | 'DELETE';
  readonly origin: Origin;
  /** Path and query, sent exactly as they are. */
  readonly target: string;
  /** Asked anew for each hop and each try. */
  headers(origin: Origin, target: string): Record<string, string>;
  readonly body?: string | undefined;
  /** Awaited before each try. */
  readonly before?: (() => Promise<void>) | undefined;
  /** It is not to be tried again. */
  readonly once?: boolean;
  /** There is another way to do its job, so only throttling is worth a long wait. */
  readonly hasFallback?: boolean;
}

export interface Reply {
  readonly status: number;
  readonly ok: boolean;
  readonly body: string;
  readonly bytes: Buffer;
  header(name: string): string | undefined;
}

/** A successful reply that cannot be read. It may have been cut short, so the call is worth another try. */
export class GarbledReply extends LoaderError {}
