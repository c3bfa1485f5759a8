import { execFile, spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { cleanEnv, FAKE_AWS, startLoader } from '../support/loader.ts';
import { hasProgram } from './peers.ts';

const TIMEOUT = { timeout: 180_000 };
const KEYS = {
  LOADER_STORE_ACCESS_KEY: FAKE_AWS.AWS_ACCESS_KEY_ID,
  LOADER_STORE_SECRET_KEY: FAKE_AWS.AWS_SECRET_ACCESS_KEY,
};
const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');
/** Over the 8 MiB from which the AWS clients send parts. */
const BIG = randomBytes(9 * 2 ** 20);

function hasBoto3() {
  const found = spawnSync('python3', ['-c', 'import boto3'], { env: cleanEnv() }).status === 0;
  if (!found) process.stderr.write('Skipping tests: python3 has no boto3\n');
  return found;
}

/** A store that checks signatures, and a folder with two files under `up`, in which clients run. */
async function setUp({ isSecure = false } = {}) {
  const cwd = await mkdtemp(join(tmpdir(), 'loader-clients-'));
  onTestFinished(() => rm(cwd, { recursive: true }));
  const env = cleanEnv({ ...FAKE_AWS, AWS_DEFAULT_REGION: 'us-east-1', HOME: cwd, LC_ALL: 'C.UTF-8' });
  const run = async (program, ...args) => (await promisify(execFile)(program, args, { cwd, env })).stdout;
  await run('mkdir', 'up', 'down');
  await Promise.all([writeFile(join(cwd, 'up/small é+'), 'abc'), writeFile(join(cwd, 'up/big'), BIG)]);
  if (isSecure) {
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem -out cert.pem';
    await run('openssl', ...`${request} -subj /CN=store -addext subjectAltName=IP:127.0.0.1`.split(' '));
  }
  const store = startLoader(['store', '-port=0', ...(isSecure ? ['-cert=cert.pem', '-key=key.pem'] : [])], {
    env: KEYS,
    cwd,
  });
  onTestFinished(() => void store.child.kill('SIGKILL'));
  const [url] = await store.waitFor(/^https?:\S+(?=\n)/);
  const downloads = () =>
    Promise.all(['big', 'small é+'].map(async (name) => md5(await readFile(join(cwd, 'down', name)))));
  return { url, cwd, run, downloads };
}

test.skipIf(!hasProgram('aws'))('the aws CLI puts, copies, lists, gets and deletes', TIMEOUT, async () => {
  const { url, run, downloads } = await setUp();
  const aws = (line) => run('aws', `--endpoint-url=${url}`, 's3', ...line.split(' '));
  await aws('mb s3://abc');
  await aws('cp --recursive up s3://abc/one');
  await aws('mv --recursive s3://abc/one s3://abc/two');
  expect((await aws('ls s3://abc')).trim()).toBe('PRE two/');
  await aws('cp --recursive s3://abc/two down');
  expect(await downloads()).toEqual([md5(BIG), md5('abc')]);
  expect(await aws('rb --force s3://abc')).toContain('remove_bucket: abc');
});

test.skipIf(!hasProgram('s3cmd'))('s3cmd puts, copies, lists, gets and deletes', TIMEOUT, async () => {
  const { url, cwd, run, downloads } = await setUp();
  const { host } = new URL(url);
  const settings = [`host_base=${host}`, `host_bucket=${host}`, 'use_https=False', 'multipart_chunk_size_mb=5'];
  await writeFile(join(cwd, '.s3cfg'), ['[default]', ...settings, 'multipart_copy_chunk_size_mb=5', ''].join('\n'));
  const s3cmd = (line) => run('s3cmd', ...line.split(' '));
  await s3cmd('mb s3://abc');
  await s3cmd('put --recursive up/ s3://abc/one/');
  await s3cmd('cp --recursive s3://abc/one/ s3://abc/two/');
  expect((await s3cmd('ls s3://abc')).match(/s3:\S+/g)).toEqual(['s3://abc/one/', 's3://abc/two/']);
  expect(await s3cmd('ls --list-md5 s3://abc/two/')).toContain(md5('abc'));
  await s3cmd('get --recursive s3://abc/two/ down/');
  expect(await downloads()).toEqual([md5(BIG), md5('abc')]);
  await s3cmd('del --recursive --force s3://abc');
  expect(await s3cmd('rb s3://abc')).toContain('removed');
});

const BOTO3_SCRIPT = `
import json, ssl, sys, urllib.request, boto3, botocore.config
s3 = boto3.client('s3', endpoint_url=sys.argv[1], verify='cert.pem', config=botocore.config.Config(signature_version='s3v4'))
s3.create_bucket(Bucket='abc')
for name in ['big', 'small é+']:
    s3.upload_file('up/' + name, 'abc', 'one/' + name)
    s3.copy({'Bucket': 'abc', 'Key': 'one/' + name}, 'abc', 'two/' + name)
    s3.download_file('abc', 'two/' + name, 'down/' + name)
url = s3.generate_presigned_url('get_object', {'Bucket': 'abc', 'Key': 'two/small é+'})
text = urllib.request.urlopen(url, context=ssl.create_default_context(cafile='cert.pem')).read().decode()
pages = s3.get_paginator('list_objects').paginate(Bucket='abc', PaginationConfig={'PageSize': 3})
etags = {entry['Key']: entry['ETag'].strip('"') for page in pages for entry in page['Contents']}
s3.delete_objects(Bucket='abc', Delete={'Objects': [{'Key': key} for key in etags]})
s3.delete_bucket(Bucket='abc')
print(json.dumps({'text': text, 'etags': etags, 'buckets': s3.list_buckets()['Buckets']}))
`;

// Over https, boto3 sends aws-chunked bodies with trailers.
test.skipIf(!hasBoto3() || !hasProgram('openssl'))(
  'boto3 does the same over https, and presigns',
  TIMEOUT,
  async () => {
    const { url, run, downloads } = await setUp({ isSecure: true });
    const partSums = md5(BIG.subarray(0, 2 ** 23)) + md5(BIG.subarray(2 ** 23));
    const [big, small] = [`${md5(Buffer.from(partSums, 'hex'))}-2`, md5('abc')];
    expect(JSON.parse(await run('python3', '-c', BOTO3_SCRIPT, url))).toEqual({
      text: 'abc',
      etags: { 'one/big': big, 'two/big': big, 'one/small é+': small, 'two/small é+': small },
      buckets: [],
    });
    expect(await downloads()).toEqual([md5(BIG), small]);
  },
);
