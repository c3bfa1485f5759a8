import { createHash, createHmac } from 'node:crypto';
import { Readable } from 'node:stream';
import * as s3 from '@aws-sdk/client-s3';
import { SignatureV4 } from '@smithy/signature-v4';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { AwsChunked } from '../../src/store/s3/aws-chunked.ts';
import { startStore } from '../../src/store/server.ts';
import { KEYS, MiB, ODD_KEYS, openStore, s3Client, send } from './client.ts';

const Bucket = 'abc';
const lockedStore = (more = {}) => openStore(MiB, { keys: KEYS, ...more });

class Sha256 {
  constructor(secret) {
    const hash = secret ? createHmac('sha256', secret) : createHash('sha256');
    Object.assign(this, { update: (bytes) => hash.update(bytes), digest: async () => hash.digest() });
  }
}
const signer = new SignatureV4({ credentials: KEYS, region: 'r', service: 's3', sha256: Sha256, uriEscapePath: false });
const putOf = (store, more) => ({
  method: 'PUT',
  path: '/abc/x',
  headers: { host: `127.0.0.1:${store.port}` },
  ...more,
});
const codeOf = ({ status, text }) => /<Code>(\w+)/.exec(text)?.[1] ?? status;

test("the SDK's signatures hold for any key, and wrong ones are told apart", async () => {
  const store = await lockedStore();
  const client = s3Client(store.url);
  for (const Key of ODD_KEYS) await client.send(new s3.PutObjectCommand({ Bucket, Key, Body: Key }));
  const page = await client.send(new s3.ListObjectsCommand({ Bucket, Prefix: 'a', Marker: 'a+b c', Delimiter: '/' }));
  expect(page.CommonPrefixes).toEqual([{ Prefix: 'a/' }]);
  for (const [name, options] of Object.entries({
    SignatureDoesNotMatch: { credentials: { ...KEYS, secretAccessKey: 'other' } },
    InvalidAccessKeyId: { credentials: { ...KEYS, accessKeyId: 'other' } },
    RequestTimeTooSkewed: { systemClockOffset: 16 * 60_000 },
  })) {
    await expect(s3Client(store.url, options).send(new s3.ListBucketsCommand())).rejects.toMatchObject({ name });
  }
});

test('a signed body and signed headers cannot be changed', async () => {
  const store = await lockedStore();
  const { headers } = await signer.sign(putOf(store, { body: 'abc' }));
  const put = async (body, more = {}) =>
    codeOf(await send(store.url, 'PUT', '/abc/x', { body, headers: { ...headers, ...more } }));
  expect(await put('abd')).toBe('XAmzContentSHA256Mismatch');
  expect(await put('abc', { 'x-amz-copy-source': 'abc/y' })).toBe('AccessDenied');
  expect(await put('abc')).toBe(200);
});

test('a presigned URL is good for its own call, until it expires', async () => {
  const store = await lockedStore();
  const call = async (method, secondsOld) => {
    const request = putOf(store, {});
    request.headers['x-amz-content-sha256'] = 'UNSIGNED-PAYLOAD';
    const { query } = await signer.presign(request, {
      expiresIn: 600,
      signingDate: new Date(Date.now() - secondsOld * 1000),
    });
    return codeOf(await send(store.url, method, `/abc/x?${new URLSearchParams(query)}`));
  };
  expect([await call('PUT', 0), await call('DELETE', 0), await call('PUT', 602)]).toEqual([
    200,
    'SignatureDoesNotMatch',
    'AccessDenied',
  ]);
});

test('no face is left open', async () => {
  const [keysOnly, both] = [await lockedStore(), await lockedStore({ token: 'tok' })];
  const status = async ({ url }, path, token) =>
    (await send(url, 'GET', path, { headers: token ? { authorization: `Bearer ${token}` } : {} })).status;
  for (const store of [keysOnly, both]) {
    for (const token of ['', 'wrong', 'undefined']) {
      for (const path of ['/v1/objects/abc/x', '/v1/ml/moss/abc']) expect(await status(store, path, token)).toBe(401);
      for (const path of ['/', '/abc/x', '/s3/abc/x']) expect(await status(store, path, token)).toBe(403);
    }
  }
  const { headers } = await send(both.url, 'GET', '/v1/objects/abc/x', { headers: { authorization: 'Bearer tok' } });
  const target = { url: new URL(headers.location).origin };
  expect([await status(target, '/v1/objects/abc/x', ''), await status(target, '/v1/objects/abc/x', 'tok')]).toEqual([
    401, 404,
  ]);
});

test("a stream's framing is taken off, and its trailer checked", async () => {
  const store = await openStore();
  const Body = Readable.from([Buffer.alloc(9000, 1), Buffer.alloc(5, 1)]);
  const { ETag } = await s3Client(store.url).send(
    new s3.PutObjectCommand({ Bucket, Key: 'x', Body, ContentLength: 9005 }),
  );
  expect(ETag).toBe(`"${createHash('md5').update(Buffer.alloc(9005, 1)).digest('hex')}"`);
  const headers = {
    'x-amz-content-sha256': 'STREAMING-UNSIGNED-PAYLOAD-TRAILER',
    'x-amz-decoded-content-length': '3',
    'x-amz-trailer': 'x-amz-checksum-crc32',
  };
  const put = async (body) => codeOf(await send(store.url, 'PUT', '/abc/x', { headers, body }));
  expect(await put('3\r\nabc\r\n0\r\nx-amz-checksum-crc32:AAAAAA==\r\n\r\n')).toBe('BadDigest');
  expect(await put('3\r\nabc\r\n')).toBe('InvalidRequest');
  expect((await store.object('GET', 'x')).bytes).toHaveLength(9005);
});

test("signed chunks hold, as in the example in S3's manual", async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: new Date('2013-05-24T00:00:00Z') });
  onTestFinished(() => void vi.useRealTimers());
  const keys = { accessKeyId: 'example', secretAccessKey: 'wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY' };
  const store = await startStore({ host: '127.0.0.1', port: 0, memoryBytes: MiB, keys, token: 'tok' });
  onTestFinished(() => store.close());
  await send(store.url, 'PUT', '/examplebucket', { headers: { authorization: 'Bearer tok' } });
  const signed = {
    'content-encoding': 'aws-chunked',
    'content-length': '66824',
    host: 's3.amazonaws.com',
    'x-amz-content-sha256': 'STREAMING-AWS4-HMAC-SHA256-PAYLOAD',
    'x-amz-date': '20130524T000000Z',
    'x-amz-decoded-content-length': '66560',
    'x-amz-storage-class': 'REDUCED_REDUNDANCY',
  };
  const authorization = `AWS4-HMAC-SHA256 Credential=example/20130524/us-east-1/s3/aws4_request,SignedHeaders=${Object.keys(signed).join(';')},Signature=4f232c4386841ef735655705268965c44a0e4690baa4adea153f7db9fa80a0a9`;
  const chunk = (size, signature) => `${size.toString(16)};chunk-signature=${signature}\r\n${'a'.repeat(size)}\r\n`;
  const good =
    chunk(65536, 'ad80c730a21e5b8d04586a2213dd63b9a0e99e0e2307b0ade35a65485a288648') +
    chunk(1024, '0055627c9e194cb4542bae2aa5492e3c1575bbb81b612b7d234b86a503ef5497') +
    chunk(0, 'b6c6ea8a5354eaf15b3cb7646744f4275b71ea724fed81ceb9323e279d449df9');
  const put = async (body) =>
    codeOf(
      await send(store.url, 'PUT', '/examplebucket/chunkObject.txt', { headers: { ...signed, authorization }, body }),
    );
  expect([await put(good.replace('aaaa', 'aaab')), await put(good)]).toEqual(['SignatureDoesNotMatch', 200]);
});

test('chunks decode the same however they are cut', () => {
  const contents = fc.array(fc.string({ minLength: 1, unit: fc.constantFrom('a', '0', '\r', '\n') }));
  const property = fc.property(contents, fc.integer({ min: 1, max: 20 }), (chunks, step) => {
    const body = Buffer.from(`${chunks.map((c) => `${c.length.toString(16)}\r\n${c}\r\n`).join('')}0\r\nk:v\r\n\r\n`);
    const decoder = new AwsChunked(chunks.join('').length);
    const taken = [];
    for (let at = 0; at < body.length; at += step) decoder.push(body.subarray(at, at + step), (c) => taken.push(c));
    decoder.end();
    expect([taken.join(''), decoder.trailers.get('k')]).toEqual([chunks.join(''), 'v']);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
