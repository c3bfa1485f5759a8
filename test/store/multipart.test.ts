import { createHash, randomBytes } from 'node:crypto';
import * as s3 from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { KiB, MiB, openStore, s3Client, send } from './client.ts';

const Bucket = 'abc';
const md5 = (bytes) => createHash('md5').update(bytes).digest();

async function aisUpload(store, parts) {
  const post = (query, message) => store.follow('POST', `/v1/objects/abc/x${query}`, { body: JSON.stringify(message) });
  const query = `?uploadId=${(await post('', { action: 'mpt-upload' })).text}`;
  for (const [i, body] of [...parts.entries()].reverse()) {
    await store.follow('PUT', `/v1/objects/abc/x${query}&partNumber=${i + 1}`, { body });
  }
  return {
    complete: (...numbers) =>
      post(query, { action: 'mpt-complete', value: numbers.map((n) => ({ 'part-number': n })) }),
    abort: () => store.follow('DELETE', `/v1/objects/abc/x${query}`),
  };
}

async function s3Upload(client, Key) {
  const { UploadId } = await client.send(new s3.CreateMultipartUploadCommand({ Bucket, Key }));
  const upload = { Bucket, Key, UploadId };
  return {
    upload,
    part: async (PartNumber, Body) => {
      const { ETag } = await client.send(new s3.UploadPartCommand({ ...upload, PartNumber, Body }));
      return { PartNumber, ETag };
    },
    complete: (...Parts) =>
      client.send(new s3.CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } })),
  };
}

test("AIStore's parts make one object with a crc32c", async () => {
  const store = await openStore();
  const upload = await aisUpload(store, ['1234', '56', '789']);
  expect((await upload.complete(1, 3)).status).toBe(400);
  expect((await upload.complete(1, 2, 3, 4)).status).toBe(400);
  expect((await upload.complete(3, 1, 2)).status).toBe(200);
  expect((await upload.abort()).status).toBe(404);
  // The check value in CRC-32C's definition.
  const headers = { 'ais-checksum-type': 'crc32c', 'ais-checksum-value': 'e3069283' };
  expect(await store.object('GET', 'x')).toMatchObject({ text: '123456789', headers });
  expect((await store.object('GET', 'x', { headers: { range: 'bytes=3-6' } })).text).toBe('4567');
  expect((await store.list()).entries).toMatchObject([{ size: '9', flags: 64 + 8192 }]);
});

test('an abort, a delete, and a part that does not fit all give the memory back', async () => {
  const store = await openStore(8 * KiB);
  const page = Buffer.alloc(4 * KiB, 1);
  await (await aisUpload(store, [page, page])).abort();
  await (await aisUpload(store, [page, page])).complete(1, 2);
  await send(store.url, 'PUT', '/abc/copy', { headers: { 'x-amz-copy-source': 'abc/x' } });
  await store.object('DELETE', 'x');
  expect((await store.object('GET', 'copy')).bytes).toEqual(Buffer.alloc(8 * KiB, 1));
  await store.object('DELETE', 'copy');
  await (await aisUpload(store, [page, page, page])).complete(1, 2, 3);
  expect((await store.object('HEAD', 'x')).headers).toMatchObject({
    'loader-size-only': 'true',
    'content-length': '12288',
  });
  await store.put('y', Buffer.alloc(8 * KiB, 2));
  expect((await store.object('GET', 'y')).bytes).toEqual(Buffer.alloc(8 * KiB, 2));
});

test("S3's parts keep to its limits, and give its ETag", async () => {
  const store = await openStore();
  const client = s3Client(store.url);
  const { upload, part, complete } = await s3Upload(client, 'x');
  const big = randomBytes(5 * MiB);
  const [first, short] = [await part(1, big), await part(2, big.subarray(1))];
  await store.put('source', 'abcdef');
  const copy = { ...upload, PartNumber: 7, CopySource: 'abc/source', CopySourceRange: 'bytes=1-3' };
  const last = { PartNumber: 7, ETag: (await client.send(new s3.UploadPartCopyCommand(copy))).CopyPartResult.ETag };
  await expect(part(10_001, 'x')).rejects.toMatchObject({ name: 'InvalidArgument' });
  await expect(complete(short, last)).rejects.toMatchObject({ name: 'EntityTooSmall' });
  await expect(complete(last, first)).rejects.toMatchObject({ name: 'InvalidPartOrder' });
  await expect(complete({ ...first, ETag: last.ETag })).rejects.toMatchObject({ name: 'InvalidPart' });
  const sizes = [];
  for await (const page of s3.paginateListParts({ client, pageSize: 2 }, { ...upload })) {
    sizes.push(...page.Parts.map(({ Size }) => Size));
  }
  expect(sizes).toEqual([5 * MiB, 5 * MiB - 1, 3]);
  expect((await complete(first, last)).ETag).toBe(`"${md5(Buffer.concat([md5(big), md5('bcd')])).toString('hex')}-2"`);
  expect(md5((await store.object('GET', 'x')).bytes)).toEqual(md5(Buffer.concat([big, Buffer.from('bcd')])));
  await expect(part(1, 'x')).rejects.toMatchObject({ name: 'NoSuchUpload' });
});

test('open uploads are listed in pages until they are aborted', async () => {
  const client = s3Client((await openStore()).url);
  const begun = [];
  for (const key of ['b', 'a', 'a']) begun.push((await s3Upload(client, key)).upload);
  const list = (more) => client.send(new s3.ListMultipartUploadsCommand({ Bucket, ...more }));
  const first = await list({ MaxUploads: 1 });
  const rest = await list({ KeyMarker: first.NextKeyMarker, UploadIdMarker: first.NextUploadIdMarker });
  expect([first.IsTruncated, rest.IsTruncated]).toEqual([true, false]);
  expect([...first.Uploads, ...rest.Uploads].map((u) => u.UploadId)).toEqual([1, 2, 0].map((i) => begun[i].UploadId));
  for (const upload of begun) await client.send(new s3.AbortMultipartUploadCommand(upload));
  expect((await list({})).Uploads).toBeUndefined();
});
