import { pack } from 'tar-stream';
import { expect, test } from 'vitest';
import { ArchiveError } from '../../archive/format.ts';
import { TarWalker } from '../../archive/tar-walker.ts';
import { ReplyParser } from '../../src/http/reply-parser.ts';
import { joined } from '../archive/samples.ts';
import { fuzz, mutateBytes, TIME_LIMIT_MS } from './mutate.ts';

const REPLIES = [
  'HTTP/1.1 200 OK\r\nContent-Length: 11\r\nETag: "a"\r\n\r\nhello world',
  'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 307 Go\r\nLocation: /a?b=c\r\nContent-Length: 0\r\n\r\n',
  'HTTP/1.1 206 Part\r\nTransfer-Encoding: chunked\r\n\r\n5;a=b\r\nhello\r\n10\r\n0123456789abcdef\r\n0\r\nA: b\r\n\r\n',
  'HTTP/1.0 503 Busy\r\nConnection: keep-alive\r\n\r\nlater',
].map((text) => Buffer.from(text));

function piecesOf(bytes, dice) {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieces.at(-1).length) {
    pieces.push(bytes.subarray(at, at + 1 + dice.below(bytes.length / 8)));
  }
  return pieces;
}

function replyIn(pieces) {
  const seen = { head: undefined, body: '' };
  const parser = new ReplyParser({
    onHead: (head) => Object.assign(seen, { head }),
    onBody: (buffer, start, end) => Object.assign(seen, { body: seen.body + buffer.toString('latin1', start, end) }),
  });
  parser.expectReply(false);
  try {
    const used = pieces.reduce((sum, piece) => sum + parser.push(piece, piece.length), 0);
    parser.close();
    const { head, body } = seen;
    return parser.done ? { ...head, etag: head.header('etag'), body, used } : 'cut';
  } catch (error) {
    if (error.kind !== 'bad_reply') throw error;
    return 'refused';
  }
}

test('a damaged reply is refused or has its stated length, however it arrives', { timeout: TIME_LIMIT_MS }, () =>
  fuzz(
    3000,
    (dice) => mutateBytes(dice.pick(REPLIES), dice),
    (bytes, dice) => {
      const reply = replyIn([bytes]);
      expect(replyIn(piecesOf(bytes, dice))).toEqual(reply);
      if (typeof reply === 'string') return;
      // These are sent back, in a redirect's request and in an upload's list of parts.
      expect(`${reply.location}${reply.etag}`).not.toContain('\n');
      if (reply.contentLength === undefined || [204, 304].includes(reply.status)) return;
      expect(reply.body).toHaveLength(reply.contentLength);
    },
  ),
);

function filesIn(pieces) {
  const files = [];
  const walker = new TarWalker({
    onFile: (name, size) => files.push({ name, size, left: size }),
    onData: (_, start, end) => Object.assign(files.at(-1), { left: files.at(-1).left - (end - start) }),
  });
  try {
    for (const piece of pieces) walker.push(piece, 0, piece.length);
    walker.end();
  } catch (error) {
    if (!(error instanceof ArchiveError)) throw error;
    return 'refused';
  }
  return files;
}

/** Damages one block and keeps its checksum right, or the walker would look no further. */
function damaged(tar, dice) {
  const copy = Buffer.from(tar);
  const block = copy.subarray(512 * dice.below(tar.length / 512 - 2)).subarray(0, 512);
  const isHeader = block.includes('ustar');
  const [start, end] = dice.pick(
    isHeader
      ? [
          [0, 30],
          [124, 136],
          [156, 157],
          [257, 265],
          [345, 360],
        ]
      : [[0, 200]],
  );
  mutateBytes(block.subarray(start, end), dice).copy(block, start, 0, end - start);
  if (!isHeader) return copy;
  const sum = block.fill(' ', 148, 156).reduce((a, b) => a + b);
  block.write(`${sum.toString(8).padStart(6, '0')}\0`, 148);
  return copy;
}

test('a damaged tar is refused or gives whole files, however it arrives', { timeout: TIME_LIMIT_MS }, async () => {
  const writer = pack();
  writer.entry({ name: 'a' }, 'one');
  writer.entry({ name: 'é'.repeat(60), pax: { size: '600' } }, 'x'.repeat(600));
  writer.entry({ name: `${'folder/'.repeat(20)}empty` }, '');
  writer.finalize();
  const tar = await joined(writer);
  await fuzz(
    1000,
    (dice) => damaged(tar, dice),
    (bytes, dice) => {
      const files = filesIn([bytes]);
      expect(filesIn(piecesOf(bytes, dice))).toEqual(files);
      if (files !== 'refused') expect(files.filter(({ left }) => left !== 0)).toEqual([]);
    },
  );
});
