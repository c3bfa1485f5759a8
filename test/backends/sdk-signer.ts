import { createHash, createHmac } from 'node:crypto';
import { SignatureV4 } from '@smithy/signature-v4';
import fc from 'fast-check';

function sha256(key) {
  const hash = key ? createHmac('sha256', key) : createHash('sha256');
  return { update: (data) => hash.update(data), digest: async () => hash.digest() };
}

export const sdkSigner = (aws) => new SignatureV4({ ...aws, service: 's3', sha256, uriEscapePath: false });

export const parse = (lines) =>
  Object.fromEntries([...lines.matchAll(/(.+?): (.*)\r\n/g)].map(([, k, v]) => [k.toLowerCase(), v]));

/** The specification's UriEncode, byte by byte. */
export const uriEncode = (key) =>
  [...Buffer.from(key)]
    .map((byte) => String.fromCharCode(byte))
    .map((c) => (/[\w.~/-]/.test(c) ? c : `%${Buffer.from(c, 'latin1').toString('hex').toUpperCase()}`))
    .join('');

const word = fc.stringMatching(/^[\w+/=]{1,80}$/);
export const text = fc.oneof(fc.string({ minLength: 1 }), fc.string({ unit: 'grapheme', minLength: 1 }));
export const aws = fc.record({
  region: fc.constantFrom('us-east-1', 'eu-central-2', 'auto'),
  credentials: fc.record(
    { accessKeyId: word, secretAccessKey: word, sessionToken: word },
    { requiredKeys: ['accessKeyId', 'secretAccessKey'] },
  ),
});
export const keys = fc.oneof(text, fc.constantFrom('a/../b', '//', '%2F', 'a+b c'));
