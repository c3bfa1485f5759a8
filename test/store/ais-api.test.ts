import { describe, expect, test } from 'vitest';
import { byBytes, ODD_KEYS, openStore, send } from './client.ts';

const ABC_XXH64 = '44bc2cf5ad770999';
const claim = (type, value) => ({ 'Ais-Checksum-Type': type, 'Ais-Checksum-Value': value });

describe('buckets', () => {
  test('are found, described, changed and destroyed', async () => {
    const store = await openStore();
    const find = async () =>
      (await store.control('GET', '/v1/buckets?provider=ais&presence=2', { action: 'list', name: 'abc' })).json();
    expect(await find()).toEqual([{ name: 'abc', provider: 'ais', namespace: { uuid: '', name: '' } }]);
    expect((await store.create()).json()).toMatchObject({ status: 409, tcode: 'ErrBucketAlreadyExists' });
    await store.control('PATCH', '/v1/buckets/abc', { action: 'set-bprops', value: { mirror: { enabled: true } } });
    const { headers } = await send(store.url, 'HEAD', '/v1/buckets/abc');
    expect(JSON.parse(headers['ais-bucket-props'])).toMatchObject({
      checksum: { type: 'xxhash2' },
      mirror: { enabled: true, copies: 2 },
    });
    await store.control('DELETE', '/v1/buckets/abc', { action: 'destroy-bck' });
    expect(await find()).toEqual([]);
    const missing = await send(store.url, 'HEAD', '/v1/buckets/abc');
    expect(JSON.parse(missing.headers['hdr-error'])).toMatchObject({ status: 404, tcode: 'ErrBckNotFound' });
  });

  test('are apart for each provider and namespace', async () => {
    const store = await openStore();
    const queries = ['provider=aws', 'provider=gcp', 'namespace=%23ns', 'namespace=%40far%23ns'];
    for (const query of queries) {
      expect((await store.create(`abc?${query}`)).status).toBe(200);
      await store.follow('PUT', `/v1/objects/abc/x?${query}`, { body: query });
    }
    for (const query of queries) expect((await store.follow('GET', `/v1/objects/abc/x?${query}`)).text).toBe(query);
    expect((await store.follow('GET', '/v1/objects/abc/x?namespace=%40%23ns')).text).toBe('namespace=%23ns');
    expect((await store.object('GET', 'x')).json()).toMatchObject({ status: 404, tcode: 'ErrNotFound' });
  });
});

describe('objects', () => {
  test('are redirected to the target in the cluster map', async () => {
    const { url } = await openStore();
    const map = (await send(url, 'GET', '/v1/daemon?what=smap')).json();
    expect(Object.values(map.pmap).map((node) => node.public_net.direct_url)).toEqual([url]);
    const target = Object.values(map.tmap)[0].public_net.direct_url;
    expect(target).not.toBe(url);
    for (const [method, status] of Object.entries({ GET: 301, HEAD: 307, PUT: 307, DELETE: 307 })) {
      const reply = await send(url, method, '/v1/objects/abc/a/../b?provider=ais');
      expect(reply.status).toBe(status);
      expect(reply.headers.location).toContain(`${target}/v1/objects/abc/a/../b?provider=ais&`);
    }
  });

  test('have their checksum checked, and come back with an xxhash2', async () => {
    const store = await openStore();
    const claims = {
      xxhash: ABC_XXH64,
      xxhash2: ABC_XXH64,
      md5: '900150983cd24fb0d6963f7d28e17f72',
      crc32c: '364b3fb7',
    };
    for (const [type, value] of Object.entries(claims)) {
      expect((await store.put(type, 'abc', claim(type, value))).status).toBe(200);
      expect((await store.put(type, 'abd', claim(type, value))).json()).toMatchObject({
        status: 500,
        tcode: 'ErrBadCksum',
      });
      expect(await store.object('GET', type)).toMatchObject({
        text: 'abc',
        headers: { 'ais-checksum-type': 'xxhash2', 'ais-checksum-value': ABC_XXH64 },
      });
    }
    const unchecked = { body: 'abc', headers: claim('md5', '00') };
    expect((await store.follow('PUT', '/v1/objects/abc/x?skip_vc=true', unchecked)).status).toBe(200);
  });

  test.each([
    ['bytes=1-1', 206, 'b', 'bytes 1-1/3'],
    ['bytes=1-9', 206, 'bc', 'bytes 1-2/3'],
    ['bytes=1-', 206, 'bc', 'bytes 1-2/3'],
    ['bytes=-1', 206, 'c', 'bytes 2-2/3'],
    ['bytes=3-9', 416, expect.stringContaining('ErrRangeNotSatisfiable'), 'bytes */3'],
    ['junk', 416, expect.stringContaining('junk'), 'bytes */3'],
  ])('answer the range %s', async (range, status, text, contentRange) => {
    const store = await openStore();
    await store.put('x', 'abc');
    const reply = await store.object('GET', 'x', { headers: { range } });
    expect(reply).toMatchObject({ status, text, headers: { 'content-range': contentRange } });
  });

  test('may be empty', async () => {
    const store = await openStore();
    await store.put('x', '');
    const reply = await store.object('GET', 'x');
    expect(reply).toMatchObject({ status: 200, text: '', headers: { 'ais-checksum-value': 'ef46db3751d8e999' } });
    expect((await store.list({ props: 'name,size' })).entries).toEqual([{ name: 'x', flags: 64 }]);
  });

  test('take any name, and are listed in pages in byte order', async () => {
    const store = await openStore();
    expect((await store.list()).entries).toBeNull();
    for (const key of ODD_KEYS) await store.put(key, key);
    for (const key of ODD_KEYS) expect((await store.object('GET', key)).text).toBe(key);
    const entries = [];
    let page = {};
    do {
      page = await store.list({
        flags: '8192',
        pagesize: 3,
        uuid: page.uuid,
        continuation_token: page.continuation_token,
      });
      expect(page.entries.length).toBeLessThanOrEqual(3);
      entries.push(...page.entries);
    } while (page.continuation_token);
    const expected = ODD_KEYS.toSorted(byBytes).map((name) => ({ name, size: String(Buffer.byteLength(name)) }));
    expect(entries).toMatchObject(expected);
  });

  test('are deleted by a job, which reports a missing name', async () => {
    const store = await openStore();
    for (const name of ['a', 'b', 'c']) await store.put(name, name);
    const remove = async (objnames) => {
      const job = await store.control('DELETE', '/v1/buckets/abc', { action: 'delete-listrange', value: { objnames } });
      return (await store.control('GET', '/v1/cluster?what=status', { id: job.text, kind: 'delete-listrange' })).json();
    };
    const status = await remove(['a']);
    expect(status).toMatchObject({ err: '', aborted: false });
    expect(status.end_time).toBeGreaterThan(0);
    expect((await remove(['a', 'b'])).err).toContain('ais://abc/a');
    expect((await store.list()).entries).toMatchObject([{ name: 'c' }]);
    expect((await store.object('DELETE', 'c')).status).toBe(200);
    expect((await store.object('DELETE', 'c')).status).toBe(404);
  });
});
