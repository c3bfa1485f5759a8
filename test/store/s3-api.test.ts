import { createHash } from 'node:crypto';
import * as s3 from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { byBytes, ODD_KEYS, openStore, s3Client, send } from './client.ts';

const Bucket = 'abc';

test('buckets are made, listed, and removed once empty', async () => {
  const store = await openStore();
  const client = s3Client(store.url);
  const other = { Bucket: 'other' };
  await store.create('cloud?provider=aws');
  await client.send(new s3.CreateBucketCommand(other));
  await expect(client.send(new s3.CreateBucketCommand(other))).rejects.toThrow(s3.BucketAlreadyOwnedByYou);
  expect((await client.send(new s3.ListBucketsCommand())).Buckets).toMatchObject([{ Name: 'abc' }, { Name: 'other' }]);
  await client.send(new s3.PutObjectCommand({ ...other, Key: 'x', Body: 'x' }));
  await expect(client.send(new s3.DeleteBucketCommand(other))).rejects.toMatchObject({ name: 'BucketNotEmpty' });
  await client.send(new s3.DeleteObjectCommand({ ...other, Key: 'x' }));
  await expect(client.send(new s3.GetObjectCommand({ ...other, Key: 'x' }))).rejects.toThrow(s3.NoSuchKey);
  await client.send(new s3.DeleteBucketCommand(other));
  await expect(client.send(new s3.HeadBucketCommand(other))).rejects.toThrow(s3.NotFound);
});

test('any key is written, read through both APIs, listed in pages and deleted', async () => {
  const store = await openStore();
  const client = s3Client(store.url);
  for (const Key of ODD_KEYS) {
    await client.send(new s3.PutObjectCommand({ Bucket, Key, Body: Key }));
    expect(await (await client.send(new s3.GetObjectCommand({ Bucket, Key }))).Body.transformToString()).toBe(Key);
    expect((await store.object('GET', Key)).text).toBe(Key);
  }
  for (const EncodingType of [undefined, 'url']) {
    const keys = [];
    for await (const page of s3.paginateListObjectsV2({ client, pageSize: 4 }, { Bucket, EncodingType })) {
      keys.push(...page.Contents.map(({ Key }) => (EncodingType ? new URLSearchParams(`k=${Key}`).get('k') : Key)));
    }
    expect(keys).toEqual(ODD_KEYS.toSorted(byBytes));
  }
  const Objects = ODD_KEYS.map((Key) => ({ Key }));
  expect((await client.send(new s3.DeleteObjectsCommand({ Bucket, Delete: { Objects } }))).Deleted).toEqual(Objects);
  expect((await store.list()).entries).toBeNull();
});

test('DeleteObjects takes 1,000 keys full of escapes, and no more', async () => {
  const store = await openStore();
  const client = s3Client(store.url);
  const Objects = Array.from({ length: 1001 }, (_, i) => ({ Key: `${'<&\n'.repeat(3)}${i}` }));
  const remove = (Objects) => client.send(new s3.DeleteObjectsCommand({ Bucket, Delete: { Objects, Quiet: true } }));
  await store.put(Objects[1000].Key, 'x');
  await expect(remove(Objects)).rejects.toMatchObject({ name: 'MalformedXML' });
  expect((await store.list()).entries).toHaveLength(1);
  expect((await remove(Objects.slice(1))).Deleted).toBeUndefined();
  expect((await store.list()).entries).toBeNull();
});

test('an object keeps its metadata, serves ranges, and is not replaced by a bad digest', async () => {
  const client = s3Client((await openStore()).url);
  const object = { Bucket, Key: 'x' };
  const ContentMD5 = createHash('md5').update('abcdef').digest('base64');
  const details = { Metadata: { colour: 'red' }, ContentType: 'text/plain' };
  await client.send(new s3.PutObjectCommand({ ...object, ...details, Body: 'abcdef', ContentMD5 }));
  const bad = new s3.PutObjectCommand({ ...object, Body: 'other', ContentMD5 });
  await expect(client.send(bad)).rejects.toMatchObject({ name: 'BadDigest' });
  expect(await client.send(new s3.HeadObjectCommand(object))).toMatchObject({ ...details, ContentLength: 6 });
  const part = await client.send(new s3.GetObjectCommand({ ...object, Range: 'bytes=2-3' }));
  expect([part.ContentRange, await part.Body.transformToString()]).toEqual(['bytes 2-3/6', 'cd']);
});

test('host style names the bucket, whatever the path looks like', async () => {
  const store = await openStore();
  const headers = { host: `abc.localhost:${store.port}` };
  for (const key of ['v1/health', 's3/x']) {
    await send(store.url, 'PUT', `/${key}`, { headers, body: key });
    expect((await store.object('GET', key)).text).toBe(key);
  }
  expect((await send(store.url, 'GET', '/?list-type=2', { headers })).text).toContain('<KeyCount>2</KeyCount>');
});

test('/s3 redirects object calls, and answers bucket calls itself', async () => {
  const store = await openStore();
  const first = await send(store.url, 'GET', '/s3/abc/x');
  expect(first).toMatchObject({ status: 307, text: expect.stringContaining('<Code>TemporaryRedirect</Code>') });
  await store.follow('PUT', '/s3/abc/x', { body: 'abc' });
  expect((await store.follow('GET', '/s3/abc/x')).text).toBe('abc');
  const listing = await s3Client(`${store.url}/s3`).send(new s3.ListObjectsV2Command({ Bucket }));
  expect(listing.Contents).toMatchObject([{ Key: 'x', Size: 3 }]);
});

test('a call that is not served changes nothing', async () => {
  const store = await openStore();
  const client = s3Client(store.url);
  const object = { Bucket, Key: 'x' };
  await store.put('x', 'abc');
  for (const command of [
    new s3.PutObjectAclCommand({ ...object, ACL: 'private' }),
    new s3.DeleteObjectTaggingCommand(object),
    new s3.PutObjectTaggingCommand({ ...object, Tagging: { TagSet: [] } }),
  ]) {
    await expect(client.send(command)).rejects.toMatchObject({ name: 'NotImplemented' });
  }
  expect((await store.object('GET', 'x')).text).toBe('abc');
});
