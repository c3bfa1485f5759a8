import { onTestFinished } from 'vitest';
import { startStore } from '../../src/store/server.ts';
import { FAKE_AWS } from './loader.ts';

/** The embedded store with one bucket, `b`, and what a run needs to reach it by either API. */
export async function storeWith(objects = {}, options = {}) {
  const store = await startStore({ host: '127.0.0.1', port: 0, memoryBytes: 2 ** 28, ...options });
  onTestFinished(() => store.close());
  const bucketUrl = `${store.url}/b`;
  const urlOf = (name) => `${bucketUrl}/${name.split('/').map(encodeURIComponent).join('/')}`;
  if (objects) await fetch(bucketUrl, { method: 'PUT' });
  for (const [name, body] of Object.entries(objects ?? {})) await fetch(urlOf(name), { method: 'PUT', body });
  return {
    url: store.url,
    env: FAKE_AWS,
    ais: [`-ip=${store.url}`, '-bucket=ais://b', '-cleanup=false'],
    s3: [`-s3endpoint=${store.url}`, '-bucket=s3://b'],
    read: async (name) => Buffer.from(await (await fetch(urlOf(name))).arrayBuffer()),
    /** `null` if the bucket is not there. */
    async names() {
      const reply = await fetch(`${bucketUrl}?list-type=2&encoding-type=url`);
      const keys = [...(await reply.text()).matchAll(/<Key>(.*?)<\/Key>/g)];
      return reply.ok ? keys.map(([, key]) => decodeURIComponent(key.replaceAll('+', ' '))) : null;
    },
  };
}
