import { createHash, createHmac } from 'node:crypto';
import { S3 } from '@aws-sdk/client-s3';
import { SignatureV4 } from '@smithy/signature-v4';
import { describe, expect, onTestFinished, test } from 'vitest';
import { planOf } from '../plan/planning.ts';
import { load, loadWith } from '../support/load.ts';
import { recordingS3 } from '../support/recording-s3.ts';

const KEYS = { accessKeyId: 'test', secretAccessKey: 'test-secret' };
const MIB = 1024 ** 2;
/** They differ from one request to the next, or say only which program sent it. */
const INCIDENTAL = /^x-amz-(date|user-agent|content-sha256)$/;
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

function hasher(key) {
  const hash = key ? createHmac('sha256', key) : createHash('sha256');
  return { update: (data) => hash.update(data), digest: async () => hash.digest() };
}

const amzHeadersOf = ({ headers }) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => name.startsWith('x-amz-') && !INCIDENTAL.test(name)));

/** The SDK's signer, given the request as the store saw it, must come to the same signature, over every x-amz header. */
async function expectSigned({ method, path, query, headers }, credentials = KEYS, service = 's3') {
  const names = /SignedHeaders=([^,]+)/.exec(headers.authorization)[1].split(';');
  expect(names).toEqual(expect.arrayContaining(Object.keys(headers).filter((name) => name.startsWith('x-'))));
  const signer = new SignatureV4({ region: 'us-east-1', credentials, service, sha256: hasher, uriEscapePath: false });
  const signingDate = new Date(headers['x-amz-date'].replace(/(....)(..)(..)T(..)(..)/, '$1-$2-$3T$4:$5:'));
  const request = { method, path, query: Object.fromEntries(query) };
  const signed = Object.fromEntries(names.map((name) => [name, headers[name]]));
  const again = await signer.sign({ ...request, headers: signed }, { signingDate });
  expect(headers.authorization).toBe(again.headers.authorization);
}

/** A load of one object that makes every kind of call. */
async function ourCalls(store, bucket, flags) {
  const target = [`-s3endpoint=${store.url}`, `-bucket=s3://${bucket}`, '-cksum-type=none', '-numworkers=1', ...flags];
  const runs = [
    ['-objects=1', '-objsize=10', '-pctstat=50', '-duration=200ms', '-max-rate=100', '-seed=1', '-cleanup=own'],
    ['-pctput=100', '-maxputs=1', `-objsize=${6 * MIB}`, `-multipart-size=${5 * MIB}`, '-cleanup=own'],
  ];
  for (const run of runs) expect((await load(target, run)).status).toBe(0);
  return store.calls.splice(0);
}

/** The same calls by the SDK. `all` goes to each, and `ofNew` to those that make an object. */
async function sdkCalls(store, Bucket, all = {}, ofNew = {}, settings = {}) {
  const client = new S3({
    endpoint: `http://localhost:${store.port}`,
    requestHandler: {
      httpAgent: { lookup: (_name, _options, done) => done(null, [{ address: '127.0.0.1', family: 4 }]) },
    },
    region: 'us-east-1',
    credentials: KEYS,
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    ...settings,
  });
  onTestFinished(() => client.destroy());
  const send = (name, more = {}) => client[name]({ Bucket, Key: 'k', ...all, ...more });
  await send('putObject', { Body: 'x', ...ofNew });
  await (await send('getObject')).Body.transformToString();
  await send('headObject');
  await send('listObjectsV2');
  const { UploadId } = await send('createMultipartUpload', ofNew);
  await send('uploadPart', { UploadId, PartNumber: 1, Body: 'x' });
  await send('completeMultipartUpload', { UploadId, MultipartUpload: { Parts: [{ PartNumber: 1, ETag: 'e' }] } });
  await send('deleteObject');
  return store.calls.splice(0);
}

function expectSameHeaders(ours, theirs) {
  for (const call of theirs) {
    const alike = ours.filter(
      ({ action }) => action.replace(/Objects$/, 'Object') === call.action.replace(/Objects$/, 'Object'),
    );
    expect(alike.length, call.action).toBeGreaterThan(0);
    for (const own of alike) expect(amzHeadersOf(own), call.action).toEqual(amzHeadersOf(call));
  }
}

test.each([
  [['-sse=s3'], {}, { ServerSideEncryption: 'AES256' }],
  [['-sse=kms'], {}, { ServerSideEncryption: 'aws:kms' }],
  [['-sse-kms-key-id=alias/k'], {}, { ServerSideEncryption: 'aws:kms', SSEKMSKeyId: 'alias/k' }],
  [['-storage-class=STANDARD_IA'], {}, { StorageClass: 'STANDARD_IA' }],
  [['-requester-pays'], { RequestPayer: 'requester' }, {}],
  [['-header=X-Amz-Expected-Bucket-Owner:  111122223333'], { ExpectedBucketOwner: '111122223333' }, {}],
  [['-put-header=x-amz-meta-team: a  b'], {}, { Metadata: { team: 'a b' } }],
])('%s gives each call the headers that the AWS SDK gives it, signed', async (flags, all, ofNew) => {
  const store = await recordingS3({ bkt: {} });
  const ours = await ourCalls(store, 'bkt', flags);
  expectSameHeaders(ours, await sdkCalls(store, 'bkt', all, ofNew));
  for (const call of ours) await expectSigned(call);
});

test('-sign-payload signs the hash of every body, as the SDK does', async () => {
  const store = await recordingS3({ bkt: {} });
  const ours = await ourCalls(store, 'bkt', ['-sign-payload']);
  for (const call of [...ours, ...(await sdkCalls(store, 'bkt'))]) {
    expect(call.headers['x-amz-content-sha256'], call.action).toBe(sha256(call.body));
    await expectSigned(call);
  }
});

test('-anonymous sends no credentials, though there are some', async () => {
  const store = await recordingS3({ bkt: {} });
  const ours = await ourCalls(store, 'bkt', ['-anonymous']);
  const unsigned = { signer: { sign: async (request) => request } };
  expectSameHeaders(ours, await sdkCalls(store, 'bkt', {}, {}, unsigned));
  expect(ours.filter(({ headers, query }) => headers.authorization || query.has('X-Amz-Signature'))).toEqual([]);
});

test('a store that ignores -sse fails the PUT', async () => {
  const answer = ({ action }) =>
    action === 'PutObject' ? { headers: { 'x-amz-server-side-encryption': '' } } : undefined;
  const { url } = await recordingS3({ b: {} }, { answer });
  const flags = ['-bucket=s3://b', '-sse=s3', '-pctput=100', '-maxputs=1', '-objsize=1', '-cleanup=false'];
  const { status, totals } = await load(`-s3endpoint=${url}`, flags);
  expect([status, Object.keys(totals.put.errors_by_kind)]).toEqual([3, ['not_encrypted']]);
});

test("a header's value reaches no output", async () => {
  const { url } = await recordingS3({ b: { a: 'a' } });
  const run = await load(`-s3endpoint=${url}`, '-bucket=s3://b', '-header=x-key: hush', '-epochs=1', '-cleanup=false');
  expect([run.status, JSON.stringify(run)]).toEqual([0, expect.not.stringContaining('hush')]);
});

describe('a directory bucket', () => {
  const BUCKET = 'data--use1-az4--x-s3';

  function storeWithSessions(lifeMs) {
    const sessions = [];
    const answer = ({ action }) => {
      if (action !== 'CreateSession') return undefined;
      const n = sessions.push(Date.now() + lifeMs) - 1;
      const keys = `<AccessKeyId>id${n}</AccessKeyId><SecretAccessKey>key${n}</SecretAccessKey><SessionToken>${n}</SessionToken>`;
      const end = `<Expiration>${new Date(sessions[n]).toISOString()}</Expiration>`;
      return { body: `<CreateSessionResult><Credentials>${keys}${end}</Credentials></CreateSessionResult>` };
    };
    return recordingS3({ [BUCKET]: {} }, { answer }).then((store) => ({ ...store, sessions }));
  }
  const sessionOf = ({ headers }) => headers['x-amz-s3session-token'];

  test("is reached with a session's keys, as the SDK reaches it", async () => {
    const store = await storeWithSessions(300_000);
    const ours = await ourCalls(store, BUCKET, []);
    const theirs = await sdkCalls(store, BUCKET);
    for (const call of [...ours, ...theirs]) {
      const n = sessionOf(call);
      expect(n === undefined, call.action).toBe(call.action === 'CreateSession');
      await expectSigned(call, n ? { accessKeyId: `id${n}`, secretAccessKey: `key${n}` } : KEYS, 's3express');
      delete call.headers['x-amz-s3session-token'];
    }
    expectSameHeaders(ours, theirs);
  });

  test('gets a new session before the last one ends', async () => {
    const store = await storeWithSessions(3000);
    const flags = ['-objects=1', '-objsize=1', '-duration=5s', '-max-rate=20', '-cleanup=own'];
    expect((await loadWith({}, `-s3endpoint=${store.url}`, `-bucket=s3://${BUCKET}`, flags)).status).toBe(0);
    const late = store.calls.filter((call) => call.at >= store.sessions[sessionOf(call)]);
    expect([late, new Set(store.of('GetObject').map(sessionOf)).size > 1]).toEqual([[], true]);
  });

  test.each([false, true])("on AWS is at its zone's endpoint, as the SDK finds it; dual stack: %s", (UseDualStack) => {
    const { config } = new S3({ region: 'us-east-1', credentials: KEYS });
    const { url } = config.endpointProvider({ Bucket: BUCKET, Region: 'us-east-1', UseDualStack, UseFIPS: false });
    const endpoint = `s3.${UseDualStack ? 'dualstack.' : ''}us-east-1.amazonaws.com`;
    const { target } = planOf(`-s3endpoint=${endpoint} -bucket=s3://${BUCKET}`);
    expect([target.endpoint.replace('//', `//${BUCKET}.`), target.pathStyle]).toEqual([url.origin, false]);
  });
});
