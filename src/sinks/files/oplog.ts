import type { Sink } from '../../engine/sink.ts';
import { loadZstd, REQUEST_LOG_HEADER } from '../../metrics/request-log.ts';

/** The threads compress their own rows, so this only adds the header. */
export function oplogSink(write: (bytes: Uint8Array) => void): Sink {
  return {
    start: async (): Promise<void> => write((await loadZstd())(REQUEST_LOG_HEADER)),
    requests: write,
  };
}
