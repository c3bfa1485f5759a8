import { request } from 'undici';

const LIST_INSIDE_SHARDS = '8';

/** Every name that AIStore lists, with its size, when asked to look inside shards. */
export async function listInside({ endpoint, name }, query = '') {
  const { statusCode, body } = await request(`${endpoint}/v1/buckets/${name}?provider=ais${query}`, {
    method: 'GET',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ action: 'list', value: { props: 'name,size', flags: LIST_INSIDE_SHARDS } }),
  });
  if (statusCode !== 200) throw new Error(`list ${name}: ${statusCode} ${await body.text()}`);
  const { entries } = await body.json();
  return new Map((entries ?? []).map(({ name, size }) => [name, Number(size ?? 0)]));
}

export async function download({ endpoint, name }, key, archpath = undefined) {
  const inside = archpath === undefined ? '' : `&archpath=${encodeURIComponent(archpath)}`;
  const reply = await fetch(`${endpoint}/v1/objects/${name}/${key}?provider=ais${inside}`);
  if (!reply.ok) throw new Error(`GET ${key}${inside}: ${reply.status} ${await reply.text()}`);
  return Buffer.from(await reply.arrayBuffer());
}

/** Undefined if there is no such bucket. */
export async function propertiesOf({ endpoint, name }, query = '') {
  const reply = await fetch(`${endpoint}/v1/buckets/${name}?provider=ais${query}`, { method: 'HEAD' });
  return reply.status === 404 ? undefined : JSON.parse(reply.headers.get('ais-bucket-props'));
}
