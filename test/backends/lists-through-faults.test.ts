import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseAisPage } from '../../src/backends/ais/list-page.ts';
import { walkPages } from '../../src/backends/http/control/paging.ts';
import { NameSet } from '../../src/backends/name-set.ts';
import { parseS3Page } from '../../src/backends/s3/admin/list-page.ts';
import { listAll, namesIn, refusalOf, s3Error, s3Page, scripted } from './stand-in.ts';

const MORE = '<IsTruncated>true</IsTruncated>';
const token = (text) => `${MORE}<NextContinuationToken>${text}</NextContinuationToken>`;
const keysOf = (body) => parseS3Page(body)?.objects.map(({ name }) => name);

describe('S3', () => {
  test('any key comes through exactly, whether the store escapes it for XML or for a URL', () => {
    const key = fc.oneof(
      fc.string({ unit: 'binary', minLength: 1 }),
      fc.string({ minLength: 1 }),
      fc.constantFrom('007', 'true', ' a ', ' ', '&amp;', '+', '%2F', 'a\nb', 'a\r\nb', '1e3', '__proto__'),
    );
    fc.assert(
      fc.property(fc.array(key), (keys) => {
        expect(keysOf(s3Page(keys.map((k) => k.replace(/[&<>\p{Cc}]/gu, (c) => `&#${c.charCodeAt(0)};`))))).toEqual(
          keys,
        );
        const asForm = keys.map((k) => new URLSearchParams({ k }).toString().slice(2));
        expect(keysOf(s3Page(asForm, '<EncodingType>url</EncodingType>'))).toEqual(keys);
      }),
    );
    expect(keysOf(s3Page(['a\r\nb', '<![CDATA[&amp;]]>']))).toEqual(['a\r\nb', '&amp;']);
  });

  test('a full page may hold any number of entities', () => {
    expect(keysOf(s3Page(Array(1000).fill('&amp;'.repeat(200))))).toEqual(Array(1000).fill('&'.repeat(200)));
  });

  test('empty pages, overlap, folder markers and keys outside the prefix are passed over', async () => {
    const entries = '<Contents><Key>p/dir/</Key><Size>0</Size></Contents><Contents><Key>p/z</Key></Contents>';
    const pages = [s3Page(['p/a', 'p/b'], token('1+=')), s3Page([], token('2')), s3Page(['p/b', 'q'], entries)];
    const { bucket, calls } = await scripted('s3', pages);
    expect(await listAll(bucket, 'p/')).toEqual([
      { name: 'p/a', size: 1 },
      { name: 'p/b', size: 1 },
      { name: 'p/z', size: 0 },
    ]);
    expect(calls.map(({ query }) => query['continuation-token'])).toEqual([undefined, '1+=', '2']);
  });

  test.each([
    ['<KeyCount>1</KeyCount>', { 'list-type': '2', 'start-after': 'a b' }],
    ['<Marker/>', { marker: 'a b' }],
    ['', { 'list-type': '2', 'start-after': 'a b', marker: 'a b' }],
  ])('a truncated page with no token goes on from its last key: %s', async (fields, position) => {
    const { bucket, calls } = await scripted('s3', [s3Page(['a b'], MORE + fields), s3Page(['c'])]);
    expect(await namesIn(bucket)).toEqual(['a b', 'c']);
    expect(calls[1].query).toEqual({ 'encoding-type': 'url', ...position });
  });

  test('a store that refuses version 2 is asked in version 1', async () => {
    const { bucket, calls } = await scripted('s3', [s3Error(501, 'NotImplemented'), s3Page(['a'])]);
    expect(await namesIn(bucket)).toEqual(['a']);
    expect(calls[1].query).toEqual({ 'encoding-type': 'url' });
  });

  test('passing faults are retried', async () => {
    const cut = (response) => response.writeHead(200, { 'content-length': 99 }).write('<L', () => response.destroy());
    const faults = [s3Error(503, 'SlowDown'), (response) => response.destroy(), cut, 'garbage'];
    const { bucket } = await scripted('s3', [...faults, s3Page(['a'], token('1')), [429, ''], s3Page(['b'])]);
    expect(await namesIn(bucket)).toEqual(['a', 'b']);
  });

  test.each([
    [/goes in circles/, [s3Page(['a'], token('1')), s3Page(['b'], token('2')), s3Page(['c'], token('1'))]],
    [/goes in circles/, [s3Page(['a'], MORE)]],
    [/no way to go on/, [s3Page([], MORE)]],
    [/SlowDown/, [s3Page(['a'], token('1')), s3Error(503, 'SlowDown')]],
    [/does not answer like S3/, [s3Page(['a'], token('1')), '']],
  ])('a listing that cannot be finished is an error: %s', async (cause, replies) => {
    expect(await refusalOf(listAll((await scripted('s3', replies)).bucket))).toMatch(cause);
  });
});

test('AIStore pages go on by uuid and token, without copies, misplaced objects or folders', async () => {
  const skipped = [1, 2, 3, 256].map((flags) => ({ name: `x${flags}`, size: '9', flags: flags | 64 }));
  const { bucket, calls } = await scripted('ais', [
    { uuid: 'u', continuation_token: '1', entries: [{ name: 'a', size: '5', flags: 64 }, ...skipped] },
    { uuid: 'u', continuation_token: '2', entries: null },
    { uuid: 'u', continuation_token: '', entries: [{ name: 'a', size: '5' }, { name: 'x1' }] },
  ]);
  expect(await listAll(bucket)).toEqual([
    { name: 'a', size: 5 },
    { name: 'x1', size: 0 },
  ]);
  const values = calls.map(({ body }) => JSON.parse(body).value);
  expect(values.map((value) => value.uuid + value.continuation_token)).toEqual(['', 'u1', 'u2']);
});

test('a page that is cut anywhere, or is something else, is no page', () => {
  const xml = s3Page(['a', 'b']);
  for (let end = 0; end < xml.length; end++) expect(parseS3Page(xml.slice(0, end))).toBeUndefined();
  for (const body of ['', '{}', '[]', 'null', '{"entries":[{"name":"a"}', '{"entries":[{"size":"1"}]}']) {
    expect(parseAisPage(body)).toBeUndefined();
  }
});

test('fresh tokens that bring nothing do not go on for ever', async () => {
  let pages = 0;
  const fetch = async () => ({ entries: [{ name: 'a', size: 1 }], next: { token: String(pages++), fetch } });
  expect(await refusalOf(listAll({ list: () => walkPages('b', '', fetch) }))).toMatch(/does not end/);
});

test('repeats are spotted in any order, as a Set would', () => {
  const names = fc.sample(fc.nat(5000), 10_000).map(String);
  const seen = new NameSet();
  expect(names.filter((name) => seen.add(name))).toEqual([...new Set(names)]);
});
