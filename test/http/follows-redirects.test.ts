import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { clientFor } from '../support/http-client.ts';
import { bodyOf, httpServer } from '../support/servers.ts';

function redirect(response, status, location) {
  response.writeHead(status, location ? { Location: location } : {}).end('moved');
}

test('counts only the last body, leaves the path as it is, and keeps both connections', async () => {
  const target = await httpServer((request, response) => response.end(request.url));
  const gateway = await httpServer((request, response) => redirect(response, 301, target.url + request.url));
  const client = clientFor(gateway.url);
  for (const path of ['/a/../b//c?x=%2F', '/d']) {
    let body = '';
    const reply = await client.send({ target: path }, () => (buffer, start, end) => {
      body += buffer.toString('latin1', start, end);
    });
    expect([reply.head.status, reply.bytes, body]).toEqual([200, path.length, path]);
  }
  expect([gateway.sockets.size, target.sockets.size]).toEqual([1, 1]);
});

test.each(['/to/here', 'here', '../to/here'])('follows the relative Location %s', async (location) => {
  const { url } = await httpServer((request, response) =>
    request.url === '/to/here' ? response.end('ok') : redirect(response, 307, location),
  );
  expect((await clientFor(url).get('/to/start')).bytes).toBe(2);
});

test('hands over a 307 that has no Location', async () => {
  const { url } = await httpServer((_, response) => redirect(response, 307, undefined));
  expect((await clientFor(url).get()).head.status).toBe(307);
});

test.each(['/', 'ftp://127.0.0.1/a', 'http://127.0.0.1:99999/a', '/a b'])('gives up on %s', async (location) => {
  const { url } = await httpServer((_, response) => redirect(response, 307, location));
  await expect(clientFor(url).get()).rejects.toMatchObject({ kind: 'bad_redirect' });
});

async function cluster() {
  const state = { redirects: true, firstLegs: [], stored: [] };
  const store = async (request, response) => {
    state.stored.push(await bodyOf(request));
    response.end();
  };
  const target = await httpServer(store);
  const { url } = await httpServer((request, response) => {
    state.firstLegs.push(Number(request.headers['content-length']));
    if (state.redirects) redirect(response, 307, `${target.url}/`);
    else store(request, response);
  });
  return { state, client: clientFor(url) };
}

test('replays the body, and withholds it from a gateway once that is known to redirect', async () => {
  const { state, client } = await cluster();
  const bytes = randomBytes(3_000_000);
  for (let i = 0; i < 2; i++) await client.put(bytes, { throughGateway: true });
  await client.put(bytes);
  expect(state.firstLegs).toEqual([bytes.length, 0, bytes.length]);
  expect(state.stored.map((body) => body.equals(bytes))).toEqual([true, true, true]);
});

test('sends the real body at once if an empty first leg is stored, and never risks that again', async () => {
  const { state, client } = await cluster();
  for (const redirects of [true, false, true, true]) {
    state.redirects = redirects;
    await client.put(Buffer.from('abc'), { throughGateway: true });
  }
  expect(state.firstLegs).toEqual([3, 0, 3, 3, 3]);
  expect(state.stored.map(String)).toEqual(['abc', '', 'abc', 'abc', 'abc']);
});

test.each([0, 2])(
  "a redirect that signs the first leg's length gets the true one, if signing starts at upload %i",
  async (from) => {
    const stored = [];
    const target = await httpServer(async (request, response) => {
      const { length } = await bodyOf(request);
      const signed = new URL(request.url, 'http://target').searchParams.get('u');
      if (signed !== null && signed !== String(length)) return response.writeHead(401).end();
      stored.push(length);
      return response.end();
    });
    const firstLegs = [];
    const gateway = await httpServer(async (request, response) => {
      const { length } = await bodyOf(request);
      const signature = stored.length >= from ? `&x=1&u=${length}` : '';
      firstLegs.push(length);
      response.writeHead(307, { location: `${target.url}/o?pid=p${signature}` }).end();
    });
    const client = clientFor(gateway.url);
    for (let i = 0; i < 4; i++)
      expect((await client.put(Buffer.alloc(9), { throughGateway: true })).head.status).toBe(200);
    expect([stored, firstLegs]).toEqual([[9, 9, 9, 9], from ? [9, 0, 0, 9, 9] : [9, 9, 9, 9]]);
  },
);
