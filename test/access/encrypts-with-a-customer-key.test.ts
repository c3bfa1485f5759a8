import { createServer } from 'node:https';
import { join } from 'node:path';
import { CreateBucketCommand, GetObjectCommand, ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import { expect, onTestFinished, test } from 'vitest';
import { startStore } from '../../src/store/server.ts';
import { s3Page } from '../backends/stand-in.ts';
import { command, scratch } from '../frontends/config/command.ts';
import { planOf, refusalOf } from '../plan/planning.ts';
import { cleanEnv, FAKE_AWS, runJson, SPARE_STATSD } from '../support/loader.ts';
import { listen } from '../support/servers.ts';
import { makeCertificates } from './certificates.ts';

const pki = makeCertificates();
/** printf loader-sse-c/7 | openssl sha256 -binary | base64 */
const KEY_OF_SEED_7 = '3HngIdG67Uq8AvDVca9u8a4cD2unCNsUaRXPeUW2tao=';
const credentials = { accessKeyId: FAKE_AWS.AWS_ACCESS_KEY_ID, secretAccessKey: FAKE_AWS.AWS_SECRET_ACCESS_KEY };

async function secureStore() {
  const store = await startStore({
    host: '127.0.0.1',
    port: 0,
    memoryBytes: 2 ** 26,
    tls: pki.server,
    keys: credentials,
  });
  onTestFinished(() => store.close());
  const requestHandler = { httpsAgent: { ca: pki.server.ca } };
  const sdk = new S3Client({
    endpoint: store.url,
    region: 'us-east-1',
    credentials,
    requestHandler,
    forcePathStyle: true,
  });
  await sdk.send(new CreateBucketCommand({ Bucket: 'bkt' }));
  const common = [`-s3endpoint=${store.url}`, '-bucket=s3://bkt', '-threads=1', '-numworkers=2', '-json'];
  const statsd = Object.entries(SPARE_STATSD).map(([flag, value]) => `-${flag}=${value}`);
  const env = cleanEnv({ ...FAKE_AWS, AIS_CLIENT_CA: pki.path('ca.crt') });
  return { sdk, run: (line) => command([...common, ...statsd, ...line.split(' ')], env) };
}
const totalsOf = ({ stdout }) => JSON.parse(stdout).at(-1);

test('only the same seed reads what was written, and the key is not shown', async () => {
  const { run, sdk } = await secureStore();
  const runs = [
    await run('-encrypt -seed=7 -pctput=100 -maxputs=4 -minsize=9 -maxsize=9'),
    await run('-encrypt -seed=7 -epochs=1 -verifyhash'),
    await run('-encrypt -seed=8 -epochs=1'),
    await run('-seed=7 -epochs=1'),
  ];
  expect(runs.map(({ status }) => status)).toEqual([0, 0, 3, 3]);
  expect(runs.slice(1).map((each) => totalsOf(each).get.errors_by_kind)).toEqual([
    {},
    { http_403: 4 },
    { http_400: 4 },
  ]);
  expect(JSON.stringify([...runs, await run('-encrypt -seed=7 -epochs=1 -dry-run')])).not.toContain(KEY_OF_SEED_7);

  const { Contents } = await sdk.send(new ListObjectsV2Command({ Bucket: 'bkt' }));
  const key = { SSECustomerAlgorithm: 'AES256', SSECustomerKey: KEY_OF_SEED_7 };
  const { Body } = await sdk.send(new GetObjectCommand({ Bucket: 'bkt', Key: Contents[0].Key, ...key }));
  expect(await Body.transformToByteArray()).toHaveLength(9);
});

test.each(['-presign=false', '-presign'])('parts, ranges, stats and deletes go through with %s', async (presign) => {
  const { run } = await secureStore();
  const objects = '-objects=2 -minsize=10MiB -maxsize=10MiB -multipart-chunks=2 -pctmultipart=100';
  const reads = '-pctmpdstream=100 -pctstat=50 -pctlist=10 -epochs=4 -verifyhash -cleanup=own -seed=3';
  const result = await run(`-encrypt ${presign} ${objects} ${reads}`);
  expect(result.status, result.stderr).toBe(0);
  const { data_set, get_mpdstream, stat } = totalsOf(result);
  expect(data_set.put_part.count).toBe('4');
  expect(Math.min(get_mpdstream.count, stat.count)).toBeGreaterThan(0);
});

test("a scenario's stages share one key", async () => {
  const { run } = await secureStore();
  const stages = '[{flags: {pctput: 100, maxputs: 2, minsize: 1, maxsize: 1}}, {flags: {epochs: 1}}]';
  const folder = scratch({ 's.yaml': `version: 1\nstages: ${stages}\n` });
  const { status, stderr } = await run(`-encrypt -scenario=${join(folder, 's.yaml')}`);
  expect(status, stderr).toBe(0);
});

test.each([
  ['-s3endpoint=http://s3.test -bucket=s3://b -pctput=1', /needs TLS/],
  ['-embedded -bucket=s3://b -pctput=1', /needs TLS/],
  ['-ip=https://ais.test -pctput=1', /AIStore has no SSE-C/],
  ['-s3endpoint=https://ais.test/s3 -bucket=s3://b -pctput=1', /AIStore has no SSE-C/],
  ['-s3endpoint=https://s3.test -bucket=s3://b', /-seed of the run that wrote them/],
])('%s is refused', (flags, reason) => {
  expect(refusalOf(() => planOf(`${flags} -encrypt -duration=1s`))).toMatch(reason);
});

test('a store that ignores the key does not pass for one that encrypts', async () => {
  const ignoring = createServer(pki.server, (request, response) =>
    request.resume().on('end', () => response.end(s3Page([]))),
  );
  const { url } = await listen(ignoring, 'https');
  const flags = [`-s3endpoint=${url}`, '-bucket=s3://bkt', '-encrypt', '-pctput=100', '-maxputs=2', '-maxsize=9'];
  const { status, totals } = await runJson(flags, { env: { ...FAKE_AWS, AIS_CLIENT_CA: pki.path('ca.crt') } });
  expect([status, totals.put.errors_by_kind]).toEqual([3, { not_encrypted: 2 }]);
});
