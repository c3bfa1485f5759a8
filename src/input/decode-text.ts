import { TextDecoder } from 'node:util';

const SNIFFED_BYTES = 4;

/** The input stops being text here. All that came before has been yielded, so the reader knows the line. */
export class NotText extends Error {}

/** Decodes UTF-8 or UTF-16, and drops a byte-order mark. Nothing in a file marks a code page, so none is guessed. */
export async function* decodeText(chunks: AsyncIterable<Buffer>): AsyncIterable<string> {
  let decoder: StrictDecoder | undefined;
  let start = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (decoder) {
      yield* decoder.write(chunk);
      continue;
    }
    start = Buffer.concat([start, chunk]);
    if (start.length < SNIFFED_BYTES) continue;
    decoder = new StrictDecoder(encodingOf(start));
    yield* decoder.write(start);
  }
  if (!decoder) {
    decoder = new StrictDecoder(encodingOf(start));
    yield* decoder.write(start);
  }
  decoder.end();
}

/** The same, for bytes that are all at hand. */
export function* decodeWhole(bytes: Buffer): Iterable<string> {
  const decoder = new StrictDecoder(encodingOf(bytes));
  yield* decoder.write(bytes);
  decoder.end();
}

/** Text holds no NUL, so one in every other byte is as sure a sign of UTF-16 as its mark. */
function encodingOf(start: Buffer): string {
  const hex = start.toString('hex', 0, SNIFFED_BYTES);
  if (hex === 'fffe0000' || hex === '0000feff') throw new NotText('is in UTF-32');
  if (/^(fffe|..00..00)/.test(hex)) return 'utf-16le';
  if (/^(feff|00..00..)/.test(hex)) return 'utf-16be';
  return 'utf-8';
}

class StrictDecoder {
  private readonly ahead: TextDecoder;
  /** Stays one chunk behind, so that it can go through a bad chunk byte by byte, up to the fault. */
  private readonly behind: TextDecoder;

  constructor(encoding: string) {
    this.ahead = new TextDecoder(encoding, { fatal: true });
    this.behind = new TextDecoder(encoding, { fatal: true });
  }

  *write(chunk: Buffer): Iterable<string> {
    const isValid = decode(this.ahead, chunk) !== undefined;
    const text = isValid ? this.behind.decode(chunk, { stream: true }) : this.textBeforeFault(chunk);
    const nul = text.indexOf('\0');
    yield nul < 0 ? text : text.slice(0, nul);
    if (nul >= 0) throw new NotText('holds a NUL byte, so this is not plain text');
    if (!isValid) throw this.invalid();
  }

  end(): void {
    try {
      this.ahead.decode();
    } catch {
      throw this.invalid();
    }
  }

  private textBeforeFault(chunk: Buffer): string {
    let text = '';
    for (let i = 0; i < chunk.length; i++) {
      const more = decode(this.behind, chunk.subarray(i, i + 1));
      if (more === undefined) break;
      text += more;
    }
    return text;
  }

  private invalid(): NotText {
    return new NotText(`is not valid ${this.ahead.encoding.toUpperCase()}`);
  }
}

function decode(decoder: TextDecoder, bytes: Buffer): string | undefined {
  try {
    return decoder.decode(bytes, { stream: true });
  } catch {
    return undefined;
  }
}
