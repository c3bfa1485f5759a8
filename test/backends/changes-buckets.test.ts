import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { s3Error, scripted } from './stand-in.ts';

const DELETED = '<DeleteResult/>';
const UNVERSIONED = '<VersioningConfiguration/>';
const GONE = { failed: 0, hidden: 0 };
const itemsOf = (names) => names.map((name) => ({ name }));
const linesOf = (calls) => calls.map(({ method, path }) => `${method} ${path}`);

/** The first reply is to the question of what the bucket does, which `calls` leaves out. */
async function removing(api, traits, replies, names) {
  const { bucket, calls } = await scripted(api, [traits, ...replies]);
  return { removal: await bucket.remove(itemsOf(names)), calls: calls.slice(1) };
}

describe('S3', () => {
  const remove = (replies, names) => removing('s3', UNVERSIONED, replies, names);

  test('removing nothing asks for nothing', async () => {
    expect(await remove([''], [])).toEqual({ removal: GONE, calls: [] });
  });

  test('keys go 1,000 to a call with their MD5, and alone if XML could change them', async () => {
    const { calls } = await remove(
      [DELETED],
      [...Array.from({ length: 1000 }, (_, i) => `k${i}`), 'a&<é', ' a', '../\x01', ''],
    );
    const [first, second, ...singles] = calls;
    expect(first.body.match(/<Key>/g)).toHaveLength(1000);
    expect(second.body.match(/<Key>.*<\/Key>/)[0]).toBe('<Key>a&amp;&lt;é</Key>');
    expect(second.headers['content-md5']).toBe(createHash('md5').update(second.body).digest('base64'));
    expect(linesOf(singles).sort()).toEqual(['DELETE /bkt/%20a', 'DELETE /bkt/../%01']);
  });

  test('a key that fails inside a 200 is tried alone, and counted if it stays', async () => {
    const errors = '<Error><Key>a</Key><Code>NoSuchKey</Code></Error><Error><Key>b</Key><Code>Locked</Code></Error>';
    const { removal, calls } = await remove(
      [`<DeleteResult>${errors}</DeleteResult>`, s3Error(403, 'Locked')],
      ['a', 'b', 'c'],
    );
    expect(linesOf(calls)).toEqual(['POST /bkt', 'DELETE /bkt/b']);
    expect(removal).toMatchObject({ failed: 1, cause: { message: expect.stringMatching(/"b".*Locked/) } });
  });

  test.each([
    [s3Error(501, 'NotImplemented')],
    [s3Error(400, 'InvalidRequest')],
    [[405]],
    [s3Error(403, 'AccessDenied')],
    [[200]],
    [[200, '<DeleteResult>']],
  ])('after %j to DeleteObjects, each key gets a call, and later ones do not ask again', async (refusal) => {
    const { bucket, calls } = await scripted('s3', [UNVERSIONED, refusal, [204]]);
    for (const name of ['a', 'b']) expect(await bucket.remove([{ name }])).toEqual(GONE);
    expect(linesOf(calls.slice(1))).toEqual(['POST /bkt', 'DELETE /bkt/a', 'DELETE /bkt/b']);
  });

  test('a redirect is followed to the letter', async () => {
    const { calls } = await remove([[501], [307, '', { location: '/bkt/a/../b?t=1' }], [204]], ['a/../b']);
    expect(calls[2]).toMatchObject({ method: 'DELETE', path: '/bkt/a/../b', query: { t: '1' } });
  });

  test('where the store will not say that it keeps versions, its delete markers give it away', async () => {
    const marked = '<DeleteResult><Deleted><Key>a</Key><DeleteMarker>true</DeleteMarker></Deleted></DeleteResult>';
    const denied = s3Error(403, 'AccessDenied');
    const { removal, calls } = await removing('s3', denied, [denied, marked], ['a']);
    expect([removal, calls[1].body]).toEqual([{ failed: 0, hidden: 1 }, expect.stringContaining('<Quiet>false')]);
  });

  test.each([
    [[[404], ''], true],
    [[''], false],
    [[[403], s3Error(409, 'BucketAlreadyOwnedByYou')], false],
  ])('create says whether it made the bucket: %j', async (replies, made) => {
    expect(await (await scripted('s3', replies)).bucket.create()).toBe(made);
  });
});

describe('AIStore', () => {
  const propsWith = (enabled) => [200, '', { 'ais-bucket-props': JSON.stringify({ checksum: {}, ec: { enabled } }) }];
  const remove = (replies, names) => removing('ais', propsWith(false), replies, names);
  const ended = (err) => ({ end_time: 5, err, aborted: false });

  test('removing nothing starts no job, which would take the whole bucket', async () => {
    expect(await remove([''], [])).toEqual({ removal: GONE, calls: [] });
  });

  test('a delete waits for its job', async () => {
    const { removal, calls } = await remove(['job1', { end_time: 0 }, { end_time: '0' }, ended('')], ['a']);
    expect(JSON.parse(calls[0].body)).toEqual({ action: 'delete-listrange', value: { objnames: ['a'] } });
    expect([removal, calls.slice(1).map(({ body }) => JSON.parse(body).id)]).toEqual([GONE, ['job1', 'job1', 'job1']]);
  });

  test('a name that was gone is no failure', async () => {
    const { removal, calls } = await remove(['job1', ended('t[1]: ais://bkt/a does not exist')], ['a', 'b']);
    expect([removal, calls.length]).toEqual([GONE, 2]);
  });

  test.each([
    [ended('disk fault')],
    [{ end_time: 0, aborted: true }],
    [ended('t[1]: ais://bkt/a does not exist (and 1 more error)')],
    [[403, { message: 'no access' }]],
  ])('after a job whose status is %j, each object gets a call', async (status) => {
    const { removal, calls } = await remove(['job1', status, [400, { message: 'it is busy' }]], ['a']);
    expect(linesOf(calls).at(-1)).toBe('DELETE /v1/objects/bkt/a');
    expect(removal).toMatchObject({ failed: 1, cause: { message: expect.stringMatching(/"a".*it is busy/) } });
  });

  test.each([[propsWith(true)], [[403]]])(
    'no job is started unless the bucket is known to have no slices: %j',
    async (props) => {
      expect(linesOf((await removing('ais', props, [''], ['a'])).calls)).toEqual(['DELETE /v1/objects/bkt/a']);
    },
  );

  test('a name that a redirect would change goes only by a job', async () => {
    const { calls } = await removing('ais', propsWith(true), ['job1', ended('')], ['a//b']);
    expect(linesOf(calls)).toEqual(['DELETE /v1/buckets/bkt', 'GET /v1/cluster']);
  });
});
