import fc from 'fast-check';
import { Client } from 'undici';
import { expect, test } from 'vitest';
import { MAX_HEAD_BYTES, ReplyParser } from '../../src/http/reply-parser.ts';
import { rawServer } from '../support/servers.ts';

function parse(pieces, { headOnly = false, close = false } = {}) {
  const seen = { head: undefined, body: '', used: 0 };
  const parser = new ReplyParser({
    onHead: (head) => Object.assign(seen, { head }),
    onBody: (buffer, start, end) => Object.assign(seen, { body: seen.body + buffer.toString('latin1', start, end) }),
  });
  parser.expectReply(headOnly);
  // As in the real read buffer, an earlier reply's bytes lie past the end of each piece.
  for (const piece of pieces) seen.used += parser.push(Buffer.from(`${piece}\r\n\r\n`, 'latin1'), piece.length);
  if (close) parser.close();
  return { ...seen, done: parser.done };
}

const bytes = (constraints) => fc.uint8Array(constraints).map((b) => Buffer.from(b).toString('latin1'));
const replies = fc
  .record({
    interim: fc.constantFrom('', 'HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n'),
    status: fc.constantFrom(200, 206, 404, 503),
    value: fc.stringMatching(/^[!-~]([ -~]{0,1500}[!-~])?$/, { size: 'max' }),
    framing: fc.constantFrom('Content-Length', 'content-length', 'chunked', 'close'),
    chunks: fc.array(bytes({ minLength: 1, maxLength: 300 }), { maxLength: 5 }),
    extension: fc.constantFrom('', ';a=b'),
    trailer: fc.constantFrom('', 'X-Sum: 1\r\n'),
  })
  .map(({ interim, status, value, framing, chunks, extension, trailer }) => {
    const body = chunks.join('');
    const start = `${interim}HTTP/1.1 ${status} Any\r\nX-Value: ${value}\r\n`;
    const framed = chunks.map((chunk) => `${chunk.length.toString(16)}${extension}\r\n${chunk}\r\n`).join('');
    const rest = {
      close: `Connection: close\r\n\r\n${body}`,
      chunked: `Transfer-Encoding: chunked\r\n\r\n${framed}0\r\n${trailer}\r\n`,
    }[framing];
    return { text: start + (rest ?? `${framing}: ${body.length}\r\n\r\n${body}`), status, value, body, framing };
  });

test('reads a reply the same wherever it is split', () => {
  fc.assert(
    fc.property(replies, fc.array(fc.nat()), fc.boolean(), (reply, cuts, everyByte) => {
      const { text } = reply;
      const ends = [...cuts.map((cut) => cut % text.length).sort((a, b) => a - b), text.length];
      const pieces = everyByte ? [...text] : ends.map((end, i) => text.slice(ends[i - 1] ?? 0, end));
      const { head, body, used, done } = parse(pieces, { close: reply.framing === 'close' });
      expect([head.status, head.header('x-value'), body]).toEqual([reply.status, reply.value, reply.body]);
      expect([used, done, head.keepAlive]).toEqual([text.length, true, reply.framing !== 'close']);
    }),
  );
});

test('agrees with undici', async () => {
  let text = '';
  const { url } = await rawServer((socket) => socket.end(text, 'latin1'));
  for (const reply of fc.sample(replies, 40)) {
    text = reply.text;
    const client = new Client(url);
    const { statusCode, headers, body } = await client.request({ method: 'GET', path: '/' });
    const theirs = [statusCode, headers['x-value'], Buffer.from(await body.arrayBuffer()).toString('latin1')];
    await client.destroy();
    const ours = parse([text], { close: true });
    expect([ours.head.status, ours.head.header('x-value'), ours.body]).toEqual(theirs);
  }
});

test('never takes a cut reply for a whole one', () => {
  const framed = replies.filter(({ framing }) => framing !== 'close');
  fc.assert(
    fc.property(framed, fc.nat(), ({ text }, cut) => {
      expect(parse([text.slice(0, cut % text.length)], { close: true }).done).toBe(false);
    }),
  );
});

test.each([
  ['a reply to HEAD', 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n', true],
  ['a 204', 'HTTP/1.1 204 No Content\r\n\r\n', false],
  ['a 304', 'HTTP/1.1 304\r\nContent-Length: 5\r\n\r\n', false],
])('%s has no body', (_, text, headOnly) => {
  expect(parse([`${text}extra`], { headOnly })).toMatchObject({ done: true, body: '', used: text.length });
});

test.each([
  ['HTTP/1.0', '', false],
  ['HTTP/1.0', 'Connection: Keep-Alive\r\n', true],
  ['HTTP/1.1', 'Connection: TE, Close\r\n', false],
])('%s with %j is kept alive: %s', (version, header, keepAlive) => {
  expect(parse([`${version} 200 OK\r\n${header}Content-Length: 0\r\n\r\n`]).head.keepAlive).toBe(keepAlive);
});

const OK = 'HTTP/1.1 200 OK\r\n';
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;
test.each([
  ['SSH-2.0-OpenSSH\r\n', /not HTTP/],
  ['HTTP/1.1 20 OK\r\n\r\n', /not HTTP/],
  ['HTTP/1.1 101 Switching\r\n\r\n', /switched/],
  [`${OK}no colon\r\nA: b\r\n\r\n`, /malformed/],
  [`${OK}Content-Length : 1\r\n\r\n`, /malformed/],
  [`${OK}Content-Length: -1\r\n\r\n`, /Content-Length/],
  [`${OK}Content-Length: 1e3\r\n\r\n`, /Content-Length/],
  [`${OK}Content-Length: 1\r\nContent-Length: 2\r\n\r\n`, /Content-Length/],
  [`${OK}Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n`, /both/],
  [`${OK}Transfer-Encoding: gzip\r\n\r\n`, /not chunked/],
  [`${CHUNKED}xyz\r\n`, /size is malformed/],
  [`${CHUNKED}1\r\nab\r\n`, /longer than its stated size/],
])('refuses %j', (text, message) => {
  expect(() => parse([text])).toThrow(message);
});

test.each([
  ['headers', OK, 'A: b\r\n'],
  ['1xx replies', '', 'HTTP/1.1 100 Continue\r\n\r\n'],
  ['trailers', `${CHUNKED}0\r\n`, 'A: b\r\n'],
  ['size line', CHUNKED, '0'],
])('refuses endless %s', (_, start, repeated) => {
  expect(() => parse([start, repeated.repeat(MAX_HEAD_BYTES + 1)])).toThrow(/longer than 64 KiB/);
});
