import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { Client } from 'undici';
import { onTestFinished } from 'vitest';
import { startStore } from '../../src/store/server.ts';

export const KiB = 1024;
export const MiB = 1024 * KiB;

export const KEYS = { accessKeyId: 'key', secretAccessKey: 'secret' };

export const ODD_KEYS = [
  'a/../b',
  '../up',
  'a//b',
  '/lead',
  'trail/',
  'a+b c',
  '100%',
  '%41',
  ' padded ',
  '007',
  'q?x=1#y',
  '<&amp;>"\'',
  'line\r\nbreak',
  'é',
  '\uff5e',
  '😀',
  '__proto__',
];

export const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

/** One request, with the path sent as written and no redirect followed. */
export async function send(origin, method, path, options = {}) {
  const client = new Client(origin);
  try {
    const { statusCode, headers, body } = await client.request({ method, path, ...options });
    const bytes = Buffer.from(await body.arrayBuffer());
    return { status: statusCode, headers, bytes, text: String(bytes), json: () => JSON.parse(String(bytes)) };
  } finally {
    await client.destroy();
  }
}

export function aisClient(url) {
  const control = (method, path, message) => send(url, method, path, { body: JSON.stringify(message) });
  /** The gateway's leg goes without a body, and the target's with it. */
  const follow = async (method, path, options = {}) => {
    const first = await send(url, method, path);
    if (!first.headers.location) return first;
    const [, origin, rest] = /^(http:\/\/[^/]+)(.*)$/.exec(first.headers.location);
    return send(origin, method, rest, options);
  };
  const object = (method, name, options) => follow(method, `/v1/objects/abc/${encodeURIComponent(name)}`, options);
  return {
    url,
    control,
    follow,
    object,
    put: (name, body, headers) => object('PUT', name, { body, headers }),
    create: (path = 'abc') => control('POST', `/v1/buckets/${path}`, { action: 'create-bck' }),
    list: async (value = {}) => (await control('GET', '/v1/buckets/abc', { action: 'list', value })).json(),
  };
}

/** A store with the bucket `abc`, for the length of one test. */
export async function openStore(memoryBytes = 64 * MiB, options = {}) {
  const said = [];
  const store = await startStore({
    host: '127.0.0.1',
    port: 0,
    memoryBytes,
    say: (text) => said.push(text),
    ...options,
  });
  onTestFinished(() => store.close());
  const ais = aisClient(store.url);
  if (options.keys) await s3Client(store.url).send(new CreateBucketCommand({ Bucket: 'abc' }));
  else await ais.create();
  return { ...ais, said, port: Number(new URL(store.url).port) };
}

export function s3Client(endpoint, options = {}) {
  const credentials = { ...KEYS };
  const client = new S3Client({
    endpoint,
    region: 'us-east-1',
    forcePathStyle: true,
    credentials,
    maxAttempts: 1,
    ...options,
  });
  onTestFinished(() => client.destroy());
  return client;
}
