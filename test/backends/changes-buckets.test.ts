import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { refusalOf, s3Error, scripted } from './stand-in.ts';

const DELETED = '<DeleteResult/>';

test.each(['ais', 's3'])('deleting no names asks %s for nothing', async (api) => {
  const { bucket, calls } = await scripted(api, ['']);
  await bucket.deleteObjects([]);
  expect(calls).toEqual([]);
});

describe('S3', () => {
  test('keys go 1,000 to a call with their MD5, and alone if XML could change them', async () => {
    const { bucket, calls } = await scripted('s3', [DELETED]);
    await bucket.deleteObjects([...Array.from({ length: 1000 }, (_, i) => `k${i}`), 'a&<é', ' a', '../\x01', '']);
    const [first, second, ...singles] = calls;
    expect(first.body.match(/<Key>/g)).toHaveLength(1000);
    expect(second.body.match(/<Key>.*<\/Key>/)[0]).toBe('<Key>a&amp;&lt;é</Key>');
    expect(second.headers['content-md5']).toBe(createHash('md5').update(second.body).digest('base64'));
    expect(singles.map(({ method, path }) => method + path).sort()).toEqual(['DELETE/bkt/%20a', 'DELETE/bkt/../%01']);
  });

  test('a key that stays is reported, and one that was gone is not', async () => {
    const errors = '<Error><Key>a</Key><Code>NoSuchKey</Code></Error><Error><Key>b</Key><Code>Locked</Code></Error>';
    const { bucket } = await scripted('s3', [`<DeleteResult>${errors}</DeleteResult>`]);
    expect(await refusalOf(bucket.deleteObjects(['a', 'b']))).toMatch(/cannot delete 1 object .*"b": Locked/);
  });

  test('a store without DeleteObjects gets a call for each key, redirects followed to the letter', async () => {
    const replies = [s3Error(501, 'NotImplemented'), [307, '', { location: '/bkt/a/../b?t=1' }], [204]];
    const { bucket, calls } = await scripted('s3', replies);
    await bucket.deleteObjects(['a/../b']);
    expect(calls[2]).toMatchObject({ method: 'DELETE', path: '/bkt/a/../b', query: { t: '1' } });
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
  const ended = (err) => ({ end_time: 5, err, aborted: false });
  const MASKED = ended('t[1]: ais://bkt/a does not exist (and 1 more error)');

  test('a delete waits for its job', async () => {
    const { bucket, calls } = await scripted('ais', ['job1', { end_time: 0 }, { end_time: '0' }, ended('')]);
    await bucket.deleteObjects(['a']);
    expect(JSON.parse(calls[0].body)).toEqual({ action: 'delete-listrange', value: { objnames: ['a'] } });
    expect(calls.slice(1).map(({ body }) => JSON.parse(body).id)).toEqual(['job1', 'job1', 'job1']);
  });

  test.each([[[ended('t[1]: ais://bkt/a does not exist')]], [[MASKED, [404]]]])(
    'a name that was gone is no failure: %j',
    async (replies) => {
      const { bucket } = await scripted('ais', ['job1', ...replies]);
      await expect(bucket.deleteObjects(['a', 'b'])).resolves.toBeUndefined();
    },
  );

  test.each([
    [[ended('disk fault')], /disk fault/],
    [[{ end_time: 0, aborted: true }], /aborted/],
    [[MASKED, [404], [200]], /1 more error/],
  ])('a job that left objects is a failure: %j', async (replies, cause) => {
    const { bucket } = await scripted('ais', ['job1', ...replies]);
    expect(await refusalOf(bucket.deleteObjects(['a', 'b']))).toMatch(cause);
  });
});
