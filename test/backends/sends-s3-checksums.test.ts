import { expect, test } from 'vitest';
import { objectHeaders } from '../../src/backends/s3/checksums.ts';
import { createHasher } from '../../src/data/payloads/checksum.ts';
import { storeForTest } from '../cleanup/model-store.ts';
import { load } from '../support/load.ts';

/** Of "123456789": the CRCs' published check values, and the digests from coreutils. */
const CHECK_VALUES = [
  ['crc32', 'x-amz-checksum-crc32', 'cbf43926'],
  ['crc32c', 'x-amz-checksum-crc32c', 'e3069283'],
  ['crc64nvme', 'x-amz-checksum-crc64nvme', 'ae8b14860a799888'],
  ['md5', 'content-md5', '25f9e794323b453885f5181f1b624d0b'],
  ['sha1', 'x-amz-checksum-sha1', 'f7c3bc1d808e04732adf679965ccc34ca7ae3441'],
  ['sha256', 'x-amz-checksum-sha256', '15e2b0d3c33891ebb0f1ef609ec419420c20e320ce94c65fbc8c3312448eb225'],
].map(([type, header, hex]) => [type, header, Buffer.from(hex, 'hex').toString('base64')]);

test.each(CHECK_VALUES)('%s goes in %s', async (type, header, expected) => {
  const hasher = createHasher(type);
  for (const piece of ['1234', '56789']) hasher.update(Buffer.from(piece));
  expect(objectHeaders({ type, value: await hasher.digest() })[header]).toBe(expected);
});

async function readOne(body, headers) {
  const answer = (call) =>
    call.key === 'a' ? [200, body, call.headers['x-amz-checksum-mode'] === 'ENABLED' ? headers : {}] : undefined;
  const store = await storeForTest({ answer });
  store.put('a', body);
  const { status, totals } = await load(store.flags, '-epochs=1', '-verifyhash');
  return [status, totals.verified_reads];
}

test.each(CHECK_VALUES.filter(([type]) => type !== 'md5'))(
  "-verifyhash checks another writer's object by its %s",
  async (_, header, value) => {
    expect(await readOne('123456789', { [header]: value })).toEqual([0, 1]);
    expect(await readOne('123456780', { [header]: value })).toEqual([4, 0]);
  },
);

test.each([
  [{ 'x-amz-checksum-crc32': 'AAAAAA==-2' }],
  [{ 'x-amz-checksum-crc32': 'AAAAAA==', 'x-amz-checksum-type': 'COMPOSITE' }],
  [{ 'x-amz-checksum-crc32': 'AAAAAA==', etag: '"abc-2"' }],
])('a checksum of the parts is not taken for that of the bytes: %j', async (headers) => {
  expect(await readOne('123456789', headers)).toEqual([0, 0]);
});
