import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Payloads } from '../../src/data/payloads/payload.ts';
import { DirectWriter, descriptorOf } from '../../src/http/descriptor.ts';
import { makeCertificates } from '../access/certificates.ts';
import { fileWith } from '../input/temp-file.ts';
import { clientFor } from '../support/http-client.ts';
import { httpServer, listen, rawServer } from '../support/servers.ts';

const certificates = makeCertificates();
const SIZES = [1, 4096, 16_200, 16_384, 1_048_576, 1_048_577, 9_000_001, 30_000_000];

/** Reads late, so that the kernel takes only a part of a large write. */
async function answerWithHash(request, response) {
  await sleep(30);
  const hash = createHash('sha1').update(request.headers.filler);
  for await (const chunk of request) hash.update(chunk);
  response.setHeader('Hash', hash.digest('hex')).end();
}

test.each(['http', 'https'])('uploads that share a pool of bytes arrive whole over %s', async (scheme) => {
  const { url } = await (scheme === 'http'
    ? httpServer(answerWithHash)
    : listen(createTlsServer(certificates.server, answerWithHash), scheme));
  const client = clientFor(url, { tls: { ca: certificates.read('ca.crt'), rejectUnauthorized: true } });
  const payloads = new Payloads('1');
  const filler = 'f'.repeat(300);
  const bodies = [...SIZES, ...SIZES].map((size, i) => payloads.of(`object-${i}`, size));
  const expected = bodies.map((body) => {
    const hash = createHash('sha1').update(filler);
    for (const piece of body.pieces(50_000)) hash.update(piece);
    return hash.digest('hex');
  });
  const headers = () => `Filler: ${filler}\r\n`;
  const replies = await Promise.all(bodies.map((body) => client.send({ method: 'PUT', body, headers })));
  expect(replies.map(({ head }) => head.header('hash'))).toEqual(expected);
});

test('a head that the kernel takes only in part is finished by the stream', async () => {
  const length = 12_000_000;
  const { url } = await rawServer((socket, head) =>
    socket.write(`HTTP/1.1 200 OK\r\nSeen: ${/x+/.exec(head)[0].length}\r\nContent-Length: 0\r\n\r\n`),
  );
  const { head } = await clientFor(url).send({ headers: () => `Long: ${'x'.repeat(length)}\r\n` });
  expect(head.header('seen')).toBe(`${length}`);
});

test.skipIf(process.platform === 'win32')(
  "nothing is written to a file that has got a closed socket's descriptor",
  async () => {
    const { port } = await rawServer(() => {});
    const path = fileWith('');
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    const [writer, descriptor] = [new DirectWriter(socket), descriptorOf(socket)];
    expect(writer.write('open')).toBe(4);
    await once(socket.destroy(), 'close');
    const files = Array.from({ length: 8 }, () => openSync(path, 'a'));
    const written = writer.write('closed');
    files.forEach(closeSync);
    expect([files.includes(descriptor), written, readFileSync(path, 'utf8')]).toEqual([true, 0, '']);
  },
);
