import { expect, test } from 'vitest';
import { bufferBody } from '../../src/data/payloads/body.ts';
import { ReplyHead } from '../../src/http/reply-head.ts';
import { ACCESS, createObjectApi, planFor } from './stand-in.ts';

const BODY = bufferBody(Buffer.from('abc'));
const MD5 = '900150983cd24fb0d6963f7d28e17f72';
const apiFor = (...args) => createObjectApi(planFor(...args), ACCESS);
function headWith(lines) {
  const bytes = Buffer.from(`${['HTTP/1.1 200 OK', ...lines].join('\r\n')}\r\n\r\n`);
  return ReplyHead.parse(bytes, 0, bytes.length);
}

test('AIStore calls carry the provider, the namespace, the range and the checksum', () => {
  const api = apiFor('ais', 'http://gateway/base', { bucket: { namespace: '@far#ns' } });
  const get = api.get({ name: 'a b/c?' }, 'bytes=1-2');
  expect(get.target).toBe('/base/v1/objects/bkt/a%20b/c%3F?provider=ais&namespace=%40far%23ns');
  expect(get.headers()).toBe('Range: bytes=1-2\r\n');
  const put = api.put({ name: 'a', body: BODY, checksum: { type: 'md5', value: MD5 } });
  expect(put.target).toBe('/base/v1/objects/bkt/a?provider=ais&namespace=%40far%23ns&skip_vc=true');
  expect(put.headers()).toBe(`Ais-Checksum-Type: md5\r\nAis-Checksum-Value: ${MD5}\r\n`);
  expect(put.throughGateway).toBe(true);
});

test.each([
  ['https://s3.test', 'bkt', 'https://bkt.s3.test/k', false],
  ['http://s3.test:81/base', 'a.b', 'http://a.b.s3.test:81/base/k', false],
  ['https://s3.test', 'a.b', 'https://s3.test/a.b/k', false],
  ['http://s3.test', 'Old_Name', 'http://s3.test/Old_Name/k', false],
  ['http://[::1]:81', 'bkt', 'http://[::1]:81/bkt/k', false],
  ['http://gateway/s3', 'bkt', 'http://gateway/s3/bkt/k', true],
])('host style is used only where it can work: %s, %s', (endpoint, name, url, throughGateway) => {
  const put = apiFor('s3', endpoint, { target: { pathStyle: false }, bucket: { name } }).put({ name: 'k', body: BODY });
  expect([put.origin.url + put.target, put.throughGateway]).toEqual([url, throughGateway]);
});

const ETAG = `ETag: "${MD5}"`;
const AIS = ['Ais-Checksum-Type: crc32c', 'Ais-Checksum-Value: 364B3FB7'];
const METADATA = ['x-amz-meta-ais-cksum-type: xxhash', 'x-amz-meta-ais-cksum-val: 44bc2cf5ad770999'];

test.each([
  ['ais', '', AIS, { type: 'crc32c', value: '364b3fb7' }],
  ['ais', '', ['Ais-Checksum-Type: none', ETAG], undefined],
  ['s3', '', [ETAG, ...AIS, ...METADATA], { type: 'xxhash', value: '44bc2cf5ad770999' }],
  ['s3', '', [ETAG, ...AIS], { type: 'crc32c', value: '364b3fb7' }],
  ['s3', '', [ETAG, 'x-amz-server-side-encryption: AES256'], { type: 'md5', value: MD5 }],
  ['s3', '', [ETAG, 'x-amz-server-side-encryption: aws:kms'], undefined],
  ['s3', '', [ETAG, 'x-amz-server-side-encryption-customer-algorithm: AES256'], undefined],
  ['s3', '', [`ETag: "${MD5}-2"`], undefined],
  ['s3', '/s3', [ETAG], undefined],
])('a reply vouches only for a checksum that is one: %s%s %j', (api, path, lines, checksum) => {
  expect(apiFor(api, `http://store${path}`).checksumOf(headWith(lines))).toEqual(checksum);
});

test.each([
  ['ais', '{"message":"no \\u001b[2Jobject","status":404}', 'no \\x1b[2Jobject'],
  ['s3', '<Error><Code>No</Code><Message>a &#34;b&#34;</Message><Token>secret</Token></Error>', 'No: a "b"'],
  ['s3', '<html><title>502 Bad Gateway</title></html>', '502 Bad Gateway'],
])('an error body becomes one safe line: %s %s', (api, body, words) => {
  expect(apiFor(api, 'http://store').explain(body)).toBe(words);
});
