import { createHash, createHmac } from 'node:crypto';
import { SignatureV4 } from '@smithy/signature-v4';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { Signer } from '../../src/backends/s3/signing/signer.ts';
import { ACCESS } from './stand-in.ts';

afterEach(() => vi.useRealTimers());

const HOST = 's3.test:9000';
const CHECKSUM = { type: 'xxhash', value: '44bc2cf5ad770999' };
const METADATA = { 'x-amz-meta-ais-cksum-type': CHECKSUM.type, 'x-amz-meta-ais-cksum-val': CHECKSUM.value };
/** The SDK takes the payload's hash from this header. It is neither signed nor sent. */
const PAYLOAD = 'x-amz-content-sha256';

function sha256(secret) {
  const state = secret ? createHmac('sha256', secret) : createHash('sha256');
  return { update: state.update.bind(state), digest: async () => state.digest() };
}

const sdkSigner = (aws) =>
  new SignatureV4({ region: aws.region, credentials: aws.keys, service: 's3', sha256, uriEscapePath: false });

const uriEncode = (text) =>
  encodeURIComponent(text)
    .replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll('%2F', '/');

const secret = fc.base64String({ minLength: 4 });
const text = fc.string({ unit: fc.constantFrom(...'aZ0 +/%&=?#.~*é日🙂'), minLength: 1 });
const aws = fc.record({
  region: fc.constantFrom('us-east-1', 'auto'),
  keys: fc.record({
    accessKeyId: secret,
    secretAccessKey: secret,
    sessionToken: fc.option(secret, { nil: undefined, freq: 2 }),
  }),
});

const calls = fc.record({
  method: fc.constantFrom('GET', 'HEAD', 'PUT', 'POST', 'DELETE'),
  key: text,
  query: fc.oneof(
    fc.constantFrom({}, { uploads: '' }),
    fc.record({ uploadId: text, partNumber: fc.nat().map(String) }),
  ),
  checksum: fc.constantFrom(undefined, CHECKSUM),
  time: fc.integer({ min: 0, max: 4e12 }),
});

test('any call, credentials and time give the query that the AWS SDK gives', async () => {
  await fc.assert(
    fc.asyncProperty(aws, fc.array(calls, { minLength: 2, maxLength: 2 }), async (aws, calls) => {
      const signer = new Signer({ ...ACCESS, aws });
      for (const { method, key, query, checksum, time } of calls) {
        vi.setSystemTime(time);
        const path = `/bkt/${uriEncode(key)}`;
        const pairs = Object.entries(query).map(([name, value]) => (value ? `${name}=${uriEncode(value)}` : name));
        const target = pairs.length > 0 ? `${path}?${pairs.join('&')}` : path;
        const [ourPath, ourQuery] = signer.presign(method, HOST, target, checksum && METADATA).split('?');

        const headers = { host: HOST, [PAYLOAD]: 'UNSIGNED-PAYLOAD', ...(checksum && METADATA) };
        const theirs = await sdkSigner(aws).presign(
          { method, path, query: { ...query }, headers },
          { expiresIn: 3600, unhoistableHeaders: new Set(Object.keys(headers)), unsignableHeaders: new Set([PAYLOAD]) },
        );
        expect([ourPath, Object.fromEntries(new URLSearchParams(ourQuery))]).toEqual([path, theirs.query]);
      }
    }),
  );
});
