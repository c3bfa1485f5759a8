import { connect } from 'node:net';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { startStore } from '../../src/store/server.ts';
import { KiB, MiB, openStore, send } from './client.ts';

/** All that the store sends before it closes the connection. */
async function raw(port, text) {
  const socket = connect(port, '127.0.0.1');
  socket.write(text, 'latin1');
  return String(Buffer.concat(await socket.toArray()));
}

const head = (line, length) => `${line} HTTP/1.1\r\nHost: h\r\nContent-Length: ${length}\r\n\r\n`;

test.each([
  ['a big PUT at the gateway', head('PUT /v1/objects/abc/x', 256 * KiB + 1), 307],
  ['a big PUT to a missing bucket', head('PUT /none/x', MiB), 404],
  ['an S3 object over 5 GiB', head('PUT /abc/x', 5 * 1024 * MiB + 1), 413],
  ['a control message over 16 MiB', head('POST /v1/buckets/abc', 16 * MiB + 1), 413],
  ['a head over 16 KiB', head(`GET /${'x'.repeat(16 * KiB)}`, 0), 431],
  ['bytes that are not HTTP', '\x16\x03\x01\xff\r\n\r\n', 400],
])('%s is answered without its body, and the connection closed', async (_, text, status) => {
  const reply = await raw((await openStore()).port, text);
  expect(reply).toMatch(new RegExp(`^HTTP/1.1 ${status} .*Connection: close`, 's'));
});

test('a request line may name the whole URL, as RFC 9112 allows', async () => {
  const { port } = await openStore();
  const ask = (line, body = '') => raw(port, `${line} HTTP/1.0\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
  await ask('PUT http://h/abc/a//b', 'hello');
  expect(await ask('GET /abc/a//b')).toMatch(/^HTTP\/1.1 200 .*\r\nhello$/s);
  expect(await ask('GET HTTPS://h:9000/abc?list-type=2')).toContain('<Key>a//b</Key>');
  expect(await ask('GET http://h')).toContain('<Name>abc</Name>');
});

test('a small PUT at the gateway keeps its connection', async () => {
  const put = head('PUT /v1/objects/abc/x', 256 * KiB) + 'x'.repeat(256 * KiB);
  const reply = await raw((await openStore()).port, `${put}GET /v1/health HTTP/1.0\r\n\r\n`);
  expect(reply.match(/HTTP\/1.1 \d+/g)).toEqual(['HTTP/1.1 307', 'HTTP/1.1 200']);
});

test.each([
  ['GET', '/v1/objects/abc/%ff', '', 400, 'UTF-8'],
  ['PUT', `/abc/${'x'.repeat(1025)}`, '', 400, '1,024 bytes'],
  ['PUT', '/a%0Ab', '', 400, 'InvalidBucketName'],
  ['GET', '/v1/buckets/abc', '{', 400, 'JSON'],
  ['GET', '/v1/buckets/abc?provider=constructor', '', 400, 'provider'],
  ['GET', '/v1/buckets/abc', '{"action":"list","value":{"flags":0}}', 400, 'flags'],
  ['DELETE', '/v1/buckets/abc', '{"action":"delete-listrange","value":{}}', 400, 'objnames'],
  ['GET', '/v1/objects/abc/x?etl_name=y', '', 501, 'etl_name'],
  ['GET', '/abc?list-type=2&max-keys=-1', '', 400, 'max-keys'],
  ['GET', '/abc?list-type=2&continuation-token=!', '', 400, 'token'],
  ['POST', '/abc?delete', '<Delete><Object><Key>x</Key>', 400, 'MalformedXML'],
])('bad %s number %$ is refused with its cause', async (method, path, body, status, cause) => {
  const reply = await send((await openStore()).url, method, path, { body });
  expect(reply).toMatchObject({ status, text: expect.stringContaining(cause) });
});

test('no control message causes an internal error', async () => {
  const store = await openStore();
  const key = fc.constantFrom('prefix', 'props', 'flags', 'pagesize', 'continuation_token', 'objnames', 'mirror', 'é');
  const calls = fc.constantFrom(['GET', 'list'], ['PATCH', 'set-bprops'], ['DELETE', 'delete-listrange']);
  const values = fc.oneof(fc.jsonValue(), fc.dictionary(key, fc.jsonValue(), { maxKeys: 2 }));
  const property = fc.asyncProperty(calls, values, async ([method, action], value) => {
    expect((await store.control(method, '/v1/buckets/abc', { action, value })).status).toBeLessThan(500);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
  expect((await send(store.url, 'HEAD', '/v1/buckets/abc')).status).toBe(200);
});

test('a port in use is named, with a way out', async () => {
  const { port } = await openStore();
  await expect(startStore({ host: '127.0.0.1', port, memoryBytes: 0 })).rejects.toMatchObject({
    name: 'LoaderError',
    message: expect.stringContaining(`${port}: the port is in use`),
    hint: expect.stringContaining('-port=0'),
  });
});
