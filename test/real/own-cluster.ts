import { execFile } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { request } from 'undici';
import { afterAll, beforeAll } from 'vitest';

const SCRIPT = fileURLToPath(new URL('../../scripts/servers/aistore', import.meta.url));

/** An AIStore for the tests around this call alone, so that they may break it. `env` is for the script. */
export function ownCluster(env = {}) {
  let folder = '';
  const control = (action, ...rest) =>
    promisify(execFile)(SCRIPT, [action, folder, ...rest], { env: { ...process.env, ...env } });
  const cluster = {
    endpoint: '',
    control,
    call: (...args) => callAistore(cluster.endpoint, ...args),
    /** What the targets hold on disk for a bucket: objects, slices and their metadata. */
    filesOf: (bucket) =>
      readdirSync(join(folder, 'data'), { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile() && entry.parentPath.includes(`/${bucket}/`))
        .map((entry) => join(entry.parentPath, entry.name).split(`/${bucket}/`)[1]),
  };
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'loader-cluster-'));
    cluster.endpoint = (await control('start')).stdout.trim().split('=')[1];
  }, 180_000);
  afterAll(async () => {
    await control('stop');
    rmSync(folder, { recursive: true, force: true });
  });
  return cluster;
}

/** `route` follows `/v1/`. Resolves to the reply's JSON, or else its text. */
export async function callAistore(endpoint, method, route, message = undefined, headers = {}) {
  let url = `${endpoint}/v1/${route}`;
  for (;;) {
    const reply = await request(url, {
      method,
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify(message),
    });
    const text = await reply.body.text();
    url = reply.headers.location;
    if (url) continue;
    if (reply.statusCode >= 300) throw new Error(`${method} ${route}: ${reply.statusCode} ${text}`);
    return /^[[{]/.test(text) ? JSON.parse(text) : text;
  }
}

export function setProps({ endpoint, name }, value) {
  return callAistore(endpoint, 'PATCH', `buckets/${name}?provider=ais`, { action: 'set-bprops', value });
}

export function tokenFor(key, claims) {
  const parts = [
    { alg: 'HS256', typ: 'JWT' },
    { sub: 'u', exp: 4e9, ...claims },
  ];
  const signed = parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
  return `${signed}.${createHmac('sha256', key).update(signed).digest('base64url')}`;
}
