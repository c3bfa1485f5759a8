import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { storeWith } from '../support/store.ts';
import { fuzz, mutateJson, mutateText, TIME_LIMIT_MS } from './mutate.ts';

const AIS = '?provider=ais';
const list = { prefix: 'a', props: 'name,size', flags: '8', pagesize: 2, continuation_token: 'a', uuid: 'u' };
const PARTS =
  '<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>"e"</ETag></Part></CompleteMultipartUpload>';
const STREAMED = ['Content-Encoding: aws-chunked', 'x-amz-content-sha256: STREAMING-UNSIGNED-PAYLOAD-TRAILER'];
const SIGNED = 'AWS4-HMAC-SHA256 Credential=k/20250101/us-east-1/s3/aws4_request, SignedHeaders=host, Signature=00';

/** The request line, the headers, and the body. `UPLOAD` stands for the id of an open upload. */
const REQUESTS = [
  ['GET /b/a', ['Range: bytes=1-3']],
  ['GET /b/a?partNumber=1&response-content-type=a', [`Authorization: ${SIGNED}`, 'x-amz-date: 20250101T000000Z']],
  ['GET /b?list-type=2&prefix=a&max-keys=2&delimiter=/&encoding-type=url&continuation-token=YQ', []],
  ['GET /b?uploads&prefix=p&max-uploads=2', []],
  ['GET /b/p?uploadId=UPLOAD&max-parts=1&part-number-marker=0', []],
  ['PUT /b/new', ['x-amz-meta-a: b', 'Content-MD5: XUFAKrxLKna5cZ2REBfFkg=='], 'hello'],
  [
    'PUT /b/new',
    [...STREAMED, 'x-amz-decoded-content-length: 5'],
    '5\r\nhello\r\n0\r\nx-amz-checksum-crc32:NhCmhg==\r\n\r\n',
  ],
  ['PUT /b/copy', ['x-amz-copy-source: /b/a']],
  ['PUT /b/p?uploadId=UPLOAD&partNumber=2', ['x-amz-copy-source: b/a', 'x-amz-copy-source-range: bytes=0-1']],
  ['PUT /b/p?uploadId=UPLOAD&partNumber=1', [], 'part'],
  ['POST /b/p?uploadId=UPLOAD', [], PARTS],
  ['POST /b?delete', [], '<Delete><Quiet>true</Quiet><Object><Key>new&amp;&#10;</Key></Object></Delete>'],
  ['PUT /s3/other', []],
  [`GET /v1/objects/b/a${AIS}&archpath=x`, ['Range: bytes=-2']],
  [`HEAD /v1/objects/b/a${AIS}&props=size,checksum`, []],
  [
    `PUT /v1/objects/b/new${AIS}`,
    ['Ais-Checksum-Type: md5', 'Ais-Checksum-Value: 5d41402abc4b2a76b9719d911017c592'],
    'hello',
  ],
  [
    `POST /v1/objects/b/p${AIS}&uploadId=UPLOAD`,
    [],
    { action: 'mpt-complete', value: [{ 'part-number': 2, etag: '' }] },
  ],
  [`GET /v1/buckets/b${AIS}`, [], { action: 'list', value: list }],
  [
    `PATCH /v1/buckets/b${AIS}`,
    [],
    { action: 'set-bprops', value: { mirror: { copies: 2 }, checksum: { type: 'md5' } } },
  ],
  [`POST /v1/buckets/made${AIS}`, [], { action: 'create-bck', value: { checksum: { type: 'none' } } }],
  [`DELETE /v1/buckets/b${AIS}`, [], { action: 'delete-listrange', value: { objnames: ['new'] } }],
  [
    `GET /v1/ml/moss/b${AIS}`,
    [],
    {
      in: [
        { objname: 'a', bucket: 'b' },
        { objname: 'a', archpath: 'x' },
      ],
      strm: true,
      coer: true,
    },
  ],
  ['GET /v1/cluster?what=status', [], { id: 'a', kind: 'delete-listrange' }],
];

function damagedRequest(upload, dice) {
  const [line, headers, message = ''] = dice.pick(REQUESTS);
  const parts = [line.replace('UPLOAD', upload), ...headers, message];
  const at = dice.below(parts.length + (message ? 1 : -1));
  const index = Math.min(at, parts.length - 1);
  const part = parts[index];
  parts[index] = typeof part === 'string' ? mutateText(part, dice) : JSON.stringify(mutateJson(part, dice).value);
  const last = parts.pop();
  const body = typeof last === 'string' ? last : JSON.stringify(last);
  const lines = [`${parts.shift()} HTTP/1.1`, 'Host: 127.0.0.1', 'Connection: close', `Content-Length: ${body.length}`];
  return { isAis: line.includes('/v1/'), bytes: `${[...lines, ...parts].join('\r\n')}\r\n\r\n${body}` };
}

async function replyTo(url, bytes) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
  let reply = '';
  socket.on('data', (data) => (reply += data.toString('latin1'))).write(bytes, 'latin1');
  // A damaged method may leave the store waiting for more.
  socket.setTimeout(1000, () => socket.end());
  await once(socket, 'close').catch(() => {});
  return reply;
}

test('the store answers a damaged request with no failure of its own', { timeout: TIME_LIMIT_MS }, async () => {
  const store = await storeWith({ a: 'an object', 'kept/as/it/is': 'unharmed' });
  const { tmap } = await (await fetch(`${store.url}/v1/daemon?what=smap`)).json();
  const target = Object.values(tmap)[0].public_net.direct_url;
  const [, upload] = /<UploadId>(.*?)</.exec(
    await (await fetch(`${store.url}/b/p?uploads`, { method: 'POST' })).text(),
  );
  await fuzz(
    600,
    (dice) => damagedRequest(upload, dice),
    async ({ isAis, bytes }, dice) => {
      const reply = await replyTo(isAis && dice.chance(0.7) ? target : store.url, bytes);
      // As in AIStore, a wrong checksum is a 500.
      if (/^HTTP\/1.1 500/.test(reply) && !reply.includes('Cksum'))
        throw new Error(reply.split('\r\n\r\n').at(-1).slice(-250));
    },
  );
  expect(String(await store.read('kept/as/it/is'))).toBe('unharmed');
});
