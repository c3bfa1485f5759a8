import { usageError } from '../../errors.ts';
import { isRecord, parseJson } from '../../input/json.ts';
import { describeFile, lineError, readLines } from '../../input/text-file.ts';
import { formatCount } from '../../text/format.ts';
import type { Prompt } from './conversations.ts';

const LONGEST_LINE = 256 * 1024;
/** The ids of one request's chunks cross between hosts in one message. */
const MOST_CHUNKS = 100_000;
const EXAMPLE = 'Each line is as in {"timestamp": 0, "input_length": 700, "hash_ids": [1, 2]}.';

export interface TracedRequest {
  /** From the first request's time. */
  readonly atMs: number;
  readonly tokens: number;
  readonly ids: readonly (number | string)[];
}

interface Sizes {
  readonly blockTokens: number;
  readonly chunkTokens: number;
}

/** Streams a trace in Mooncake's format. */
export async function* readTrace(path: string, sizes: Sizes): AsyncGenerator<TracedRequest, void> {
  const file = { path, role: 'trace' };
  let [number, latest] = [0, 0];
  let first: number | undefined;
  for await (const lines of readLines(file, LONGEST_LINE)) {
    for (const line of lines) {
      number++;
      if (line.trim() === '') continue;
      const refuse = (fault: string, hint = EXAMPLE): never => {
        throw lineError(file, number, fault, hint);
      };
      const request = parseRequest(line, sizes, refuse);
      if (request.atMs < latest)
        refuse('has an earlier timestamp than the line before', 'Sort the trace by its timestamps.');
      latest = request.atMs;
      first ??= latest;
      yield { ...request, atMs: latest - first };
    }
  }
  if (first === undefined) throw usageError(`${describeFile(file)} holds no request`, EXAMPLE);
}

function parseRequest(
  line: string,
  { blockTokens, chunkTokens }: Sizes,
  refuse: (fault: string, hint?: string) => never,
): TracedRequest {
  const fields = parseJson(line);
  if (!isRecord(fields)) return refuse('is not one JSON object');
  const { timestamp: atMs, input_length: tokens, hash_ids: ids } = fields;
  if (typeof atMs !== 'number' || !(atMs >= 0 && atMs <= Number.MAX_SAFE_INTEGER))
    return refuse('has no "timestamp" that is a number of milliseconds');
  if (typeof tokens !== 'number' || !Number.isSafeInteger(tokens) || tokens < 0)
    return refuse('has no "input_length" that is a whole number');
  if (!Array.isArray(ids) || !ids.every((id) => typeof id === 'string' || Number.isSafeInteger(id)))
    return refuse('has no "hash_ids" that is a list of texts, or of whole numbers under 2^53');
  // The last, partial block may have an id or not.
  if (Math.abs(ids.length - tokens / blockTokens) >= 1) {
    refuse(
      `has ${formatCount(ids.length)} hash_ids for ${formatCount(tokens)} tokens, not one for each ${formatCount(blockTokens)}`,
      'For blocks of another size, give -trace-block.',
    );
  }
  if (tokens / chunkTokens > MOST_CHUNKS) refuse(`has over ${formatCount(MOST_CHUNKS)} chunks`, 'Raise -chunk-tokens.');
  return { atMs, tokens, ids };
}

/** A block's id stands for all the tokens up to its end, so a chunk is known by the block that it ends in. */
export function promptOf({ tokens, ids }: TracedRequest, { blockTokens, chunkTokens }: Sizes): Prompt {
  const length = Math.floor(Math.min(tokens, ids.length * blockTokens) / chunkTokens);
  const idOf = (_: unknown, chunk: number): string =>
    `${ids[Math.ceil(((chunk + 1) * chunkTokens) / blockTokens) - 1]} ${chunk}`;
  return { tokens, chunks: Array.from({ length }, idOf) };
}
