import { type LoaderError, usageError } from '../../errors.ts';
import { SMALL_FILL } from '../../plan/safe-hints.ts';

/** The words after which a line is read by warp's rules. Every run looks here, so this imports nothing heavy. */
export const WARP_COMMANDS = 'get put mixed stat list delete versioned multipart multipart-put run client'.split(' ');

/** warp's other benchmarks, each with the nearest thing that we have. */
const NOT_OFFERED = new Map([
  ['retention', '"loader versioned"'],
  ['append', '"loader multipart-put"'],
  ['zip', '"loader -arch.list", which reads the files in archives through AIStore'],
  ['snowball', `"loader -arch.pct=100 ${SMALL_FILL}", which writes archives of small files`],
  ['fanout', '"loader put"'],
  ['iceberg', '"loader mixed"'],
]);

export function refusalOfBenchmark(word: string): LoaderError | undefined {
  const nearest = NOT_OFFERED.get(word);
  return nearest
    ? usageError(`loader does not offer warp's ${word} benchmark`, `The nearest is ${nearest}.`)
    : undefined;
}

/** As in the names of warp's files: `2026-12-24[153000]`, in local time. */
export function timeStamp(): string {
  const now = new Date();
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString();
  return `${local.slice(0, 10)}[${local.slice(11, 19).replaceAll(':', '')}]`;
}
