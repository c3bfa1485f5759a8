import { DeleteObjectsCommand, S3Client } from '@aws-sdk/client-s3';
import { expect, onTestFinished, test } from 'vitest';
import { startLoader } from '../support/loader.ts';
import { storeWith } from '../support/store.ts';
import { type Answer, type Input, saying, startWebhook, YES } from './service.ts';

const brief = ({ action, bucket, object }: Input) => `${action} ${bucket}/${object}`;
const message = (action: string, value?: object) => JSON.stringify({ action, value });

async function guardedStore(objects: object | null = { a: 'one', z: 'two' }, options = {}) {
  const policy = { answer: saying(YES) };
  const { url, asked } = await startWebhook((response, input) => policy.answer(response, input));
  const store = await storeWith(objects, { webhook: { url, timeoutMs: 3000 }, ...options });
  asked.length = 0;
  return { store, asked, policy };
}

const DELETE_BOTH = '<Delete><Object><Key>a</Key></Object><Object><Key>z</Key></Object></Delete>';
const CALLS: [method: string, path: string, questions: string[], init?: RequestInit][] = [
  ['GET', '/', ['s3:ListAllMyBuckets /']],
  ['PUT', '/new', ['s3:CreateBucket new/']],
  ['GET', '/b?list-type=2', ['s3:ListBucket b/']],
  ['GET', '/b?uploads', ['s3:ListBucketMultipartUploads b/']],
  ['GET', '/b/a', ['s3:GetObject b/a']],
  ['GET', '/s3/b/a', ['s3:GetObject b/a']],
  ['HEAD', '/b/a', ['s3:GetObject b/a']],
  ['PUT', '/b/x%20y', ['s3:PutObject b/x y'], { body: 'new' }],
  ['POST', '/b/c?uploads', ['s3:PutObject b/c']],
  ['PUT', '/b/c', ['s3:GetObject b/a', 's3:PutObject b/c'], { headers: { 'x-amz-copy-source': '/b/a' } }],
  ['DELETE', '/s3/b/a', ['s3:DeleteObject b/a']],
  ['POST', '/b?delete', ['s3:DeleteObject b/a', 's3:DeleteObject b/z'], { body: DELETE_BOTH }],
  ['GET', '/v1/objects/b/a', ['s3:GetObject b/a']],
  ['PUT', '/v1/objects/b/c', ['s3:PutObject b/c'], { body: 'new' }],
  ['DELETE', '/v1/objects/b/a', ['s3:DeleteObject b/a']],
  ['HEAD', '/v1/buckets/b', ['s3:ListBucket b/']],
  ['POST', '/v1/buckets/new', ['s3:CreateBucket new/'], { body: message('create-bck') }],
  ['DELETE', '/v1/buckets/b', ['s3:DeleteBucket b/'], { body: message('destroy-bck') }],
  ['DELETE', '/v1/buckets/b', ['s3:DeleteObject b/a'], { body: message('delete-listrange', { objnames: ['a'] }) }],
  ['GET', '/v1/daemon?what=smap', ['ais:GetCluster /']],
];

test.each(CALLS)('%s %s asks %j, and does nothing on a no', async (method, path, questions, init) => {
  const { store, asked, policy } = await guardedStore();
  const call = async () => (await fetch(store.url + path, { method, ...init })).status;
  // The last question alone is refused, so the request waits for every answer.
  policy.answer = (response, input) => response.end(`{"result":${brief(input) !== questions.at(-1)}}`);
  expect(await call()).toBe(403);
  await expect.poll(() => asked.map(({ input }) => brief(input)).sort()).toEqual(questions);
  policy.answer = saying(YES);
  expect(await store.names()).toEqual(['a', 'z']);
  expect(await call()).toBeLessThan(300);
});

test("a batch asks once for each object, in the entry's own bucket", async () => {
  const { store, asked } = await guardedStore();
  const { request } = await import('undici');
  const body = JSON.stringify({ strm: true, in: ['a', 'z', 'a'].map((objname) => ({ objname, bucket: 'b' })) });
  const { headers } = await request(`${store.url}/v1/ml/moss`, { method: 'GET', body });
  const reply = await request(String(headers.location), { method: 'GET', body });
  expect(await reply.body.text()).toMatch(/one.*two.*one/s);
  expect(asked.map(({ input }) => brief(input)).sort()).toEqual(['s3:GetObject b/a', 's3:GetObject b/z']);
});

test("the webhook learns the caller's account, and none of its secrets", async () => {
  const credentials = { accessKeyId: 'alice', secretAccessKey: 'key-secret' };
  const { store, asked } = await guardedStore(null, { keys: credentials, token: 'token-secret' });
  expect((await fetch(`${store.url}/b`, { method: 'PUT' })).status).toBe(403);
  expect(asked).toEqual([]);
  await fetch(`${store.url}/b?X-Amz-Signature=secret`, {
    method: 'PUT',
    headers: { authorization: 'Bearer token-secret' },
  });
  const s3 = new S3Client({ endpoint: store.url, region: 'us-east-1', forcePathStyle: true, credentials });
  await s3.send(new DeleteObjectsCommand({ Bucket: 'b', Delete: { Objects: [{ Key: 'a' }] } }));
  s3.destroy();
  expect(asked.map(({ input }) => `${input.account}:${brief(input)}`)).toEqual([
    ':s3:CreateBucket b/',
    'alice:s3:DeleteObject b/a',
  ]);
  expect(JSON.stringify(asked)).not.toMatch(/secret|signature|AWS4/i);
});

test.each<[string, Answer]>([
  ['did not answer within 1s', () => {}],
  ['neither yes nor no', saying('{"result":"true"}')],
])('loader store -auth-url refuses when the webhook %s', async (why, answer) => {
  const { url, asked } = await startWebhook(answer);
  const args = ['store', '-port=0', `-auth-url=${url}`, '-auth-timeout=1s'];
  const store = startLoader(args, { env: { LOADER_AUTH_TOKEN: 'sesame' } });
  onTestFinished(() => void store.child.kill());
  const [storeUrl] = await store.waitFor(/^http\S+/);
  const reply = await fetch(`${storeUrl}/b`, { method: 'PUT' });
  expect(reply.status).toBe(403);
  expect(await reply.text()).toMatch(new RegExp(`AccessDenied.*${why}`));
  await expect.poll(() => asked[0]?.headers.authorization).toBe('Bearer sesame');
});
