import { createServer as createTlsServer } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { loadKernelDrop } from '../../src/http/kernel-drop.ts';
import { makeCertificates } from '../access/certificates.ts';
import { diceOf } from '../support/dice.ts';
import { clientFor } from '../support/http-client.ts';
import { httpServer, listen, rawServer } from '../support/servers.ts';

const drop = await loadKernelDrop();
const SIZES = [0, 1, 16_000, 16_384, 17_000, 1_000_003, 20_000_000];

test.runIf(process.platform === 'linux')('the optional dependency loads', () => {
  expect(drop?.drop).toBeTypeOf('function');
});

describe.each([['copying', undefined], ...(drop ? [['dropping', drop]] : [])])('%s', (_, kernelDrop) => {
  test.each(['with a length', 'in chunks'])('counts each body %s exactly, on one connection', async (framing) => {
    const { url, sockets } = await httpServer((request, response) => {
      const size = Number(request.url.slice(1));
      if (framing === 'in chunks') response.write(Buffer.alloc(size >> 1));
      response.end(Buffer.alloc(framing === 'in chunks' ? size - (size >> 1) : size));
    });
    const client = clientFor(url, { kernelDrop });
    const counted = [];
    for (const size of SIZES) counted.push((await client.get(`/${size}`)).bytes);
    expect([counted, sockets.size, client.seen.dropped > 10_000_000]).toEqual([SIZES, 1, kernelDrop !== undefined]);
  });

  test.each([1, 16_384, 16_385, 700_000])(
    'wakes for a last piece of %i bytes, and for the next reply',
    async (last) => {
      const { url, sockets } = await httpServer(async (request, response) => {
        const pieces = request.url === '/small' ? [1] : [100, 20_000, 3, 1_500_000, last];
        response.setHeader(
          'Content-Length',
          pieces.reduce((sum, size) => sum + size),
        );
        for (const size of pieces) await sleep(5, response.write(Buffer.alloc(size)));
        response.end();
      });
      const client = clientFor(url, { kernelDrop });
      const counted = [(await client.get('/')).bytes, (await client.get('/small')).bytes];
      expect([counted, sockets.size]).toEqual([[1_520_103 + last, 1], 1]);
    },
  );

  test.each(['end', 'resetAndDestroy'])('notices a body that is cut by %s', async (cut) => {
    const { url } = await rawServer((socket) => {
      socket.write('HTTP/1.1 200 OK\r\nContent-Length: 5000001\r\n\r\n');
      socket.write(Buffer.alloc(5_000_000), () => socket[cut]());
    });
    await expect(clientFor(url, { kernelDrop }).get()).rejects.toMatchObject({ kind: 'cut_body' });
  });

  test('hands every byte to a consumer', async () => {
    const { url } = await httpServer((_, response) => response.end(Buffer.alloc(3_000_000)));
    let consumed = 0;
    await clientFor(url, { kernelDrop }).send({}, () => (_, start, end) => {
      consumed += end - start;
    });
    expect(consumed).toBe(3_000_000);
  });
});

describe.runIf(drop)('over TLS, where bodies gather in the kernel and none is dropped', () => {
  const certificates = makeCertificates();
  async function clientOf(handler) {
    const { url, sockets } = await listen(createTlsServer(certificates.server, handler), 'https');
    const tls = { ca: certificates.read('ca.crt'), rejectUnauthorized: true };
    return { ...clientFor(url, { kernelDrop: drop, tls, timeoutMs: 5000 }), sockets };
  }

  test('wakes for the last byte, whatever the pieces, and for the next reply', async () => {
    const dice = diceOf(1);
    const piecesOf = () => Array.from({ length: 1 + dice.below(5) }, () => 1 + dice.below(2 ** dice.below(22)));
    const bodies = [...Array.from({ length: 60 }, piecesOf), ...[0, 1].map((more) => [1, 65_536 + more]), [20_000_000]];
    const sizes = bodies.map((pieces) => pieces.reduce((sum, size) => sum + size));
    const client = await clientOf(async ({ url }, response) => {
      response.setHeader('Content-Length', sizes[url.slice(1)]);
      for (const size of bodies[url.slice(1)]) await sleep(2, response.write(Buffer.alloc(size)));
      response.end();
    });
    const counted = [];
    for (const index of bodies.keys()) counted.push((await client.get(`/${index}`)).bytes);
    expect([counted, client.sockets.size, client.seen.dropped]).toEqual([sizes, 1, 0]);
  });

  test('notices a body that is cut', async () => {
    const client = await clientOf(({ socket }, response) => {
      response.writeHead(200, { 'Content-Length': 9_000_000 }).write(Buffer.alloc(5_000_000), () => socket.destroy());
    });
    await expect(client.get()).rejects.toMatchObject({ kind: 'cut_body' });
  });
});
