import { describe, expect, test } from 'vitest';
import { changedProps } from '../../src/backends/ais/bucket-props.ts';
import { archiveOf } from '../archive/samples.ts';
import { refusalOf as usageRefusalOf } from '../plan/planning.ts';
import { aistore } from '../real/stores.ts';
import { numbered } from '../support/servers.ts';
import { bucketAt, namesIn, refusalOf, scripted } from './stand-in.ts';

const PROPS = { provider: 'ais', features: '0', mirror: { enabled: false, copies: 3, burst_buffer: 128 } };

async function listed(bucket, listing) {
  const objects = [];
  for await (const page of bucket.list('', listing)) objects.push(...page);
  return objects;
}

test("only changes are sent, with aisloader's defaults, spelled as AIStore takes them", () => {
  expect(changedProps({ mirror: { enabled: true }, features: 4 }, PROPS)).toEqual({
    mirror: { enabled: true, copies: 2, burst_buffer: 512 },
    features: '4',
  });
  expect(changedProps({ mirror: { copies: '3' }, provider: 'ais', force: true }, PROPS)).toBeUndefined();
});

test.each([
  [{ mirror: { copys: 2 } }, /no property "mirror.copys"\nDid you mean mirror.copies/],
  [{ 'mirror.copies': 2 }, /Nest it/],
  [{ mirror: true }, /mirror cannot be true/],
  [{ mirror: { enabled: 'yes' } }, /cannot be "yes"/],
  [{ provider: 'aws' }, /cannot be changed/],
])('the properties %j are refused', (wanted, cause) => {
  expect(usageRefusalOf(() => changedProps(wanted, PROPS))).toMatch(cause);
});

test('gateways in maintenance or on their way out are skipped', async () => {
  const node = (flags) => ({ flags, public_net: { direct_url: `http://gateway${flags}.test` } });
  const { bucket } = await scripted('ais', [{ pmap: { a: node(2), b: node(4), c: node(8) } }, { pmap: {} }]);
  expect(await bucket.cluster.gateways()).toEqual(['http://gateway2.test']);
  expect(await refusalOf(bucket.cluster.gateways())).toMatch(/no active gateway/);
});

test('listing flags are sent only when asked for, and neither shards nor folders are read', async () => {
  const entries = [{ name: 'd', flags: 256 }, { name: 'p' }, { name: 's.tar' }, { name: 's.tar/f.tar', flags: 192 }];
  const { bucket, calls } = await scripted('ais', [{ entries }]);
  expect(await listed(bucket, { insideShards: true, cachedOnly: true, fromInventory: true, folders: true })).toEqual([
    { name: 'p', size: 0 },
    { name: 's.tar/f.tar', size: 0, archived: true },
  ]);
  expect(await namesIn(bucket)).toContain('s.tar');
  expect(calls.map(({ body }) => Number(JSON.parse(body).value.flags))).toEqual([1 + 2 ** 3 + 2 ** 15, 2 ** 13]);
});

const store = aistore();
describe.skipIf(!store.running)('a real AIStore', () => {
  async function open() {
    const { endpoint, name } = (await store.newBucket()).bucket;
    return { endpoint, name, bucket: bucketAt('ais', endpoint, { bucket: { name } }) };
  }

  test('lists every file once, where pages end inside shards', async () => {
    const { endpoint, name, bucket } = await open();
    const files = numbered(4500);
    const shards = ['a.tar', 'b.tar', 'c.tar', 'd.tar', 'e.tar'];
    const body = new Blob([archiveOf('.tar', new Map(files.map((file) => [file, Buffer.from('x')])))]);
    for (const shard of shards) await fetch(`${endpoint}/v1/objects/${name}/${shard}`, { method: 'PUT', body });
    const objects = await listed(bucket, { insideShards: true });
    expect(objects.length).toBe(5 * 4500);
    expect(new Set(objects.map((object) => object.archived && object.name))).toEqual(
      new Set(shards.flatMap((shard) => files.map((file) => `${shard}/${file}`))),
    );
    expect(await namesIn(bucket)).toEqual(shards);
  });

  test('takes properties once, names its gateways, and runs no ETL', async () => {
    const { endpoint, bucket } = await open();
    const props = {
      checksum: { type: 'md5' },
      features: 0,
      mirror: { burst_buffer: '600' },
      lru: { batch_size: 5000 },
    };
    expect(await bucket.cluster.setProps(props)).toBe(true);
    expect(await bucket.cluster.setProps(props)).toBe(false);
    expect(await bucket.cluster.setProps({ chunks: { objsize_limit: 2 ** 30 } })).toBe(true);
    expect(await refusalOf(bucket.cluster.setProps({ checksum: { type: 'x' } }))).toMatch(/checksum.*-bprops/);
    expect((await bucket.cluster.gateways()).map((url) => new URL(url).port)).toContain(new URL(endpoint).port);
    const etl = { name: 'no-kubernetes', runtime: { image: 'none' } };
    expect(await refusalOf(bucket.cluster.startEtl(etl))).toMatch(/runs no ETL/);
    await bucket.cluster.removeEtl(etl.name);
  });
});
