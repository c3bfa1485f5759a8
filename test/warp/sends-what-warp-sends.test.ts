import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { recordingS3 } from '../support/recording-s3.ts';
import { countEach } from '../support/servers.ts';
import { BUCKET, totalsOf, warp } from './warp.ts';

const MIB = 1024 ** 2;
const NAME = /^([a-zA-Z0-9()]{8})\/([1-9]\d*)\.[a-zA-Z0-9()]{16}\.rnd$/;
const keysOf = (calls) => calls.map(({ key }) => key);
const distinct = (values) => [...new Set(values)];
const upTo = (count) => Array.from({ length: count }, (_, i) => i + 1);
const mostAtOnce = (calls, isAlike = (call, other) => other.action === call.action) =>
  Math.max(...calls.map((call) => 1 + call.beside.filter((other) => isAlike(call, other)).length));
const slow = (action, ms) => ({ answer: (call) => (call.action === action ? sleep(ms) : undefined) });

/** Each folder's values of N, in order. */
function sequencesOf(keys) {
  const folders = new Map();
  for (const key of keys) {
    expect(key).toMatch(NAME);
    const [, folder, number] = NAME.exec(key);
    folders.set(folder, [...(folders.get(folder) ?? []), Number(number)]);
  }
  return [...folders.values()].map((numbers) => numbers.sort((a, b) => a - b));
}

describe('get', () => {
  test('writes its objects, and then reads them whole, at random and with replacement', async () => {
    const store = await recordingS3();
    const { GET, ...others } = await totalsOf(store, 'get --objects=40 --obj.size=10KB --concurrent=4', [
      'GetObject',
      40,
    ]);
    const [puts, gets] = [store.of('PutObject'), store.of('GetObject')];
    expect(sequencesOf(keysOf(puts))).toEqual(Array(4).fill(upTo(10)));
    expect(distinct(puts.map(({ size }) => size))).toEqual([10_000]);
    expect(store.calls.indexOf(gets[0])).toBeGreaterThan(store.calls.indexOf(puts.at(-1)));
    expect(store.names(BUCKET)).toEqual(expect.arrayContaining(distinct(keysOf(gets))));
    // 40 draws from 40 are all different once in 10^16 times.
    expect(distinct(keysOf(gets.slice(0, 40))).length).toBeLessThan(40);
    expect(gets.filter(({ headers, query }) => headers.range || query.size)).toEqual([]);
    expect([GET.total_requests, GET.total_bytes, others]).toEqual([gets.length, gets.length * 10_000, {}]);
  });

  test('has 20 requests in flight unless told otherwise', async () => {
    const store = await recordingS3({}, slow('GetObject', 200));
    await totalsOf(store, 'get --objects=30 --obj.size=1', ['GetObject', 60]);
    expect(mostAtOnce(store.of('GetObject'))).toBe(20);
  });

  test('with versions, writes each name that often, and each read names one', async () => {
    const store = await recordingS3();
    await totalsOf(store, 'get --objects=4 --versions=3 --obj.size=1k --concurrent=2 --verify', ['GetObject', 300]);
    expect(store.of('PutBucketVersioning', 'PutObject')[0].action).toBe('PutBucketVersioning');
    expect([...countEach(keysOf(store.of('PutObject'))).values()]).toEqual([3, 3, 3, 3]);
    const read = store.of('GetObject').map(({ query }) => query.get('versionId'));
    expect(distinct(read).sort()).toEqual(
      upTo(12)
        .map((n) => `v${n}`)
        .sort(),
    );
  });

  test.each([
    ['--range-size=1KB', (lengths) => expect(distinct(lengths)).toEqual([1000])],
    [
      '--range',
      (lengths) => expect(distinct(lengths.map((each) => Math.floor(Math.log2(each)))).length).toBeGreaterThan(5),
    ],
  ])('%s reads inside the object', async (flag, checkLengths) => {
    const store = await recordingS3();
    const { GET } = await totalsOf(store, `get --objects=2 --obj.size=100KB --concurrent=2 --verify ${flag}`, [
      'GetObject',
      300,
    ]);
    const ranges = store.of('GetObject').map(({ headers }) => /^bytes=(\d+)-(\d+)$/.exec(headers.range).map(Number));
    const lengths = ranges.map(([, first, last]) => last - first + 1);
    checkLengths(lengths);
    expect(Math.max(...ranges.map(([, , last]) => last))).toBeLessThan(100_000);
    expect(distinct(ranges.map(([, first]) => Math.floor(first / 25_000))).sort()).toEqual([0, 1, 2, 3]);
    expect(GET.total_bytes).toBe(lengths.reduce((sum, length) => sum + length));
  });

  test('an object of the wrong length is an error', async () => {
    const answer = ({ action }) => (action === 'GetObject' ? { body: 'short' } : undefined);
    const { status, stdout } = await warp(
      await recordingS3({}, { answer }),
      'get --objects=2 --obj.size=9 --duration=300ms',
    );
    expect([status, stdout]).toEqual([3, expect.stringContaining('wrong_size')]);
  });
});

describe('--list-existing', () => {
  const held = { [BUCKET]: { 'p/a': 'a', 'p/b': '', 'p/c': 'cc', 'p/d/e': 'eee', 'p/f': 'ffff', q: 'q' } };

  test.each([
    ['get --objects=0', 'GetObject', ['p/a', 'p/c', 'p/d/e', 'p/f', 'q']],
    ['get --prefix=p/ --objects=2', 'GetObject', ['p/a', 'p/c']],
    ['stat --prefix=p/ --list-flat', 'HeadObject', ['p/a', 'p/c', 'p/f']],
  ])('%s takes the names that are there, and changes nothing', async (line, action, names) => {
    const store = await recordingS3(held);
    const { status } = await warp(store, `${line} --list-existing --concurrent=2`, { until: [action, 150] });
    expect([status, distinct(keysOf(store.of(action))).sort()]).toEqual([0, names]);
    expect(distinct(store.calls.map(({ method }) => method)).filter((method) => !/GET|HEAD/.test(method))).toEqual([]);
  });

  test.each([
    [{}, /does not exist/],
    [{ [BUCKET]: {} }, /--prefix/],
  ])('with nothing to read it stops, and makes no bucket', async (buckets, reason) => {
    const store = await recordingS3(buckets);
    const { status, stderr } = await warp(store, 'get --list-existing');
    expect([status, stderr, store.of('CreateBucket')]).toEqual([1, expect.stringMatching(reason), []]);
  });

  test('delete takes all under the prefix, but only when told twice', async () => {
    const store = await recordingS3(held);
    const refused = await warp(store, 'delete --list-existing --prefix=p');
    expect([refused.status, store.calls]).toEqual([2, []]);
    const { DELETE } = await totalsOf(store, 'delete --list-existing --delete-existing --prefix=p --batch=2');
    expect([DELETE.total_objects, store.names(BUCKET)]).toEqual([5, ['q']]);
  });
});

describe('put', () => {
  test('writes new names, numbered from 1 in a folder for each worker', async () => {
    const store = await recordingS3();
    const { PUT } = await totalsOf(store, 'put --obj.size=1KiB --concurrent=3', ['PutObject', 30]);
    const puts = store.of('PutObject');
    const sequences = sequencesOf(keysOf(puts));
    expect(sequences).toEqual(upTo(3).map((_, i) => upTo(sequences[i].length)));
    expect([PUT.total_requests, PUT.total_bytes]).toEqual([puts.length, puts.length * 1024]);
  });

  test.each([
    ['--prefix=a/b', /^a\/b\/[\w()]{8}\/\d+\.[\w()]{16}\.rnd$/],
    ['--prefix=a --noprefix', /^a\/\d+\.[\w()]{16}\.rnd$/],
    ['--noprefix', /^\d+\.[\w()]{16}\.rnd$/],
  ])('%s', async (flags, name) => {
    const store = await recordingS3();
    await totalsOf(store, `put --obj.size=1 ${flags}`, ['PutObject', 30]);
    expect(distinct(store.names(BUCKET).map((key) => name.test(key)))).toEqual([true]);
  });

  test.each([
    ['', [10 * MIB], []],
    ['--obj.size=17MiB', [], [16 * MIB, MIB]],
    ['--obj.size=17MiB --disable-multipart', [17 * MIB], []],
    ['--obj.size=11MiB --part.size=5MiB', [], [5 * MIB, 5 * MIB, MIB]],
  ])('with "%s", an object is one PUT operation', async (flags, wholes, parts) => {
    const store = await recordingS3();
    const { PUT, ...others } = await totalsOf(store, `put --concurrent=1 --rps-limit=0.1 --duration=1s ${flags}`);
    const sizesOf = (action) =>
      store
        .of(action)
        .map(({ size }) => size)
        .sort((a, b) => b - a);
    expect([sizesOf('PutObject'), sizesOf('UploadPart'), PUT.total_requests, others]).toEqual([wholes, parts, 1, {}]);
  });

  test('--post writes by forms', async () => {
    const store = await recordingS3();
    const { POST, ...others } = await totalsOf(store, 'put --post --obj.size=3KB --concurrent=2', ['PostObject', 9]);
    const posts = store.of('PostObject');
    expect([POST.total_bytes, others, store.of('PutObject')]).toEqual([posts.length * 3000, {}, []]);
    expect([distinct(posts.map(({ size }) => size)), sequencesOf(keysOf(posts)).length]).toEqual([[3000], 2]);
  });

  async function sizesBy(flags) {
    const store = await recordingS3();
    await totalsOf(store, `get --objects=2000 --duration=1ms --seed=1 ${flags}`);
    return store.of('PutObject').map(({ size }) => size);
  }
  const shareOf = (sizes, test) => sizes.filter(test).length / sizes.length;

  test('--obj.randsize puts an eighth of the objects in each of the top seven doublings', async () => {
    const sizes = await sizesBy('--obj.size=64KiB --obj.randsize');
    for (const doubling of upTo(7)) {
      const top = 2 ** (17 - doubling);
      expect(Math.abs(shareOf(sizes, (size) => size <= top && size > top / 2) - 1 / 8)).toBeLessThan(0.03);
    }
    expect(sizes.reduce((sum, size) => sum + size) / 2000 / 65_536).toBeCloseTo(0.179, 1.5);
  });

  test('bands are uniform up to just under their size, in their proportions', async () => {
    const sizes = await sizesBy('--obj.size=4096:70,8192:30');
    const quarters = [2048, 4096, 6144, 8192].map((top) => shareOf(sizes, (size) => size < top && size >= top - 2048));
    expect(quarters).toEqual([0.35, 0.35, 0.15, 0.15].map((share) => expect.closeTo(share, 1.1)));
    expect(Math.max(...sizes)).toBeLessThan(8192);
  });

  test('MIN,MAX bounds random sizes, and otherwise means MAX', async () => {
    const sizes = await sizesBy('--obj.size=1000,4000 --obj.randsize');
    expect([Math.min(...sizes), Math.max(...sizes)]).toEqual([expect.closeTo(1020, -1.7), expect.closeTo(3950, -2.01)]);
    expect(distinct(await sizesBy('--obj.size=1000,4000 --objects=5'))).toEqual([4000]);
  });
});

describe.each([
  ['mixed', '', [450, 300, 150, 100]],
  ['mixed', ' --get-distrib=1 --stat-distrib=0 --put-distrib=2 --delete-distrib=1', [250, 0, 500, 250]],
  ['versioned', '', [450, 300, 150, 100]],
])('%s%s', (name, flags, perThousand) => {
  const ACTIONS = ['GetObject', 'HeadObject', 'PutObject', 'DeleteObject'];

  test('repeats a cycle of a thousand with those shares, and never misses an object', async () => {
    const store = await recordingS3();
    const totals = await totalsOf(store, `${name} --objects=200 --obj.size=100 --concurrent=1 ${flags}`, [
      'PutObject',
      201 + perThousand[2] * 1.2,
    ]);
    const prepared = new Set(keysOf(store.of('PutObject').slice(0, 200)));
    const load = store.of(...ACTIONS).slice(200);
    const countsIn = (calls) => ACTIONS.map((each) => calls.filter(({ action }) => action === each).length);
    expect(countsIn(load.slice(0, 1000))).toEqual(perThousand);
    expect(['GET', 'STAT', 'PUT', 'DELETE'].map((op) => totals[op]?.total_requests ?? 0)).toEqual(countsIn(load));
    const writes = load.filter(({ action }) => action === 'PutObject');
    const namesAVersion = load.filter((call) => !writes.includes(call)).map(({ query }) => query.has('versionId'));
    const isVersioned = name === 'versioned';
    expect(distinct(writes.map(({ key }) => prepared.has(key)))).toEqual([isVersioned]);
    expect(distinct(namesAVersion)).toEqual([isVersioned]);
    const deleted = keysOf(store.of('DeleteObject')).slice(0, 50);
    expect(deleted.filter((key) => [...prepared].slice(0, 50).includes(key)).length).toBeLessThan(30);
  });
});

test('in a mix, no object is deleted while another worker reads it', async () => {
  const store = await recordingS3({}, slow('GetObject', 3));
  const totals = await totalsOf(store, 'mixed --objects=9 --obj.size=1 --concurrent=8 --delete-distrib=15', [
    'DeleteObject',
    50,
  ]);
  expect(totals.DELETE.total_requests).toBe(store.of('DeleteObject').length);
  expect(mostAtOnce(store.of('DeleteObject'), (call, other) => other.key === call.key)).toBe(1);
});

test('stat writes objects of 1,000 bytes, and asks for their heads', async () => {
  const store = await recordingS3();
  const { STAT, ...others } = await totalsOf(store, 'stat --objects=6 --concurrent=2', ['HeadObject', 150]);
  expect(store.of('PutObject').map(({ size }) => size)).toEqual(Array(6).fill(1000));
  expect(distinct(keysOf(store.of('HeadObject'))).sort()).toEqual(store.names(BUCKET));
  expect([STAT.total_requests, others, store.of('GetObject')]).toEqual([store.of('HeadObject').length, {}, []]);
});

describe('list', () => {
  test.each([
    ['--objects=500', 'ListObjects', '100', 250],
    ['--objects=10 --versions=3 --max-keys=6', 'ListObjectVersions', '6', 15],
  ])("%s: all three pages of a worker's folder are one LIST", async (flags, action, maxKeys, each) => {
    const store = await recordingS3();
    const { LIST } = await totalsOf(store, `list --concurrent=2 ${flags}`, [action, 90]);
    const pages = store.of(action).filter(({ query }) => query.get('prefix'));
    const folders = distinct(store.names(BUCKET).map((key) => key.slice(0, 9)));
    expect(distinct(pages.map(({ query }) => query.get('prefix'))).sort()).toEqual(folders);
    expect(distinct(pages.map(({ query }) => query.get('max-keys')))).toEqual([maxKeys]);
    expect([LIST.total_requests, LIST.total_objects]).toEqual([pages.length / 3, (each * pages.length) / 3]);
  });

  test('a wrong count is an error', async () => {
    const answer = ({ action, key }) =>
      action === 'PutObject' && key.includes('/2.') ? { headers: { etag: '"0"' } } : undefined;
    const { status, stdout } = await warp(
      await recordingS3({}, { answer }),
      'list --objects=6 --concurrent=2 --duration=300ms',
    );
    expect([status, stdout]).toEqual([3, expect.stringContaining('wrong_count')]);
  });
});

test('delete takes its objects of 1 KiB in shuffled batches of 100, and ends when none is left', async () => {
  const store = await recordingS3();
  const { DELETE } = await totalsOf(store, 'delete --objects=830 --concurrent=2');
  const [puts, batches] = [store.of('PutObject'), store.of('DeleteObjects').map(({ keys }) => keys)];
  expect(batches.map(({ length }) => length).sort()).toEqual([...Array(8).fill(100), 30]);
  expect(batches.flat().sort()).toEqual(keysOf(puts).sort());
  expect(batches[0].filter((key) => keysOf(puts.slice(0, 200)).includes(key)).length).toBeLessThan(60);
  expect([DELETE.total_requests, DELETE.total_objects, distinct(puts.map(({ size }) => size))]).toEqual([
    9,
    830,
    [1024],
  ]);
});

test('multipart writes one object in parts of 5 MiB, and reads parts by their number', async () => {
  const store = await recordingS3();
  const { GET } = await totalsOf(store, 'multipart --parts=2 --concurrent=4 --verify', ['GetObject', 30]);
  const gets = store.of('GetObject');
  expect([store.names(BUCKET), store.of('UploadPart').map(({ size }) => size)]).toEqual([
    ['warp-multipart.bin'],
    [5 * MIB, 5 * MIB],
  ]);
  expect(distinct(gets.map(({ query, headers }) => `${query} ${headers.range}`)).sort()).toEqual([
    'partNumber=1 undefined',
    'partNumber=2 undefined',
  ]);
  expect(GET.total_bytes).toBe(gets.length * 5 * MIB);
});

test('multipart-put counts only parts, and gives each upload a folder', async () => {
  const store = await recordingS3({}, slow('UploadPart', 300));
  const line = 'multipart-put --parts=3 --part.concurrent=2 --concurrent=2';
  const { PUTPART, ...others } = await totalsOf(store, line, ['CreateMultipartUpload', 4]);
  const [parts, names] = [store.of('UploadPart'), store.names(BUCKET)];
  expect([PUTPART.total_requests, PUTPART.total_bytes, others]).toEqual([parts.length, 5 * MIB * parts.length, {}]);
  expect(sequencesOf(keysOf(store.of('CreateMultipartUpload')))).toEqual([[1], [1], [1], [1]]);
  expect(distinct(names.map((name) => countEach(keysOf(parts)).get(name)))).toEqual([3]);
  expect(store.buckets.get(BUCKET).uploads.size).toBe(0);
  expect([mostAtOnce(parts), mostAtOnce(parts, (call, other) => other.key === call.key)]).toEqual([4, 2]);
});

test('an upload of one part may be small', async () => {
  const store = await recordingS3();
  await totalsOf(store, 'multipart-put --parts=1 --part.concurrent=1 --part.size=1KB', ['UploadPart', 1]);
  expect(distinct(store.of('UploadPart').map(({ size }) => size))).toEqual([1000]);
});

test('--rps-limit lets a burst of --concurrent through, and then no more than the rate', async () => {
  const store = await recordingS3();
  await totalsOf(store, 'stat --objects=5 --concurrent=5 --rps-limit=10 --duration=2s');
  expect(store.of('HeadObject').length).toSatisfy((count) => count >= 15 && count <= 5 + 10 * 2);
});

test('requests are spread over the hosts, by turns if asked', async () => {
  const held = { [BUCKET]: { a: 'a' } };
  const stores = [await recordingS3(held), await recordingS3(held, slow('GetObject', 20))];
  const host = stores.map((store) => store.host).join();
  const gap = async (flags) => {
    await totalsOf({ host }, `get --list-existing --concurrent=4 --duration=1s${flags}`);
    const [fast, slow] = stores.map(
      ({ calls }) => calls.splice(0).filter(({ action }) => action === 'GetObject').length,
    );
    return fast - slow;
  };
  expect(await gap('')).toBeGreaterThan(50);
  expect(Math.abs(await gap(' --host-select=roundrobin'))).toBeLessThanOrEqual(1);
});
