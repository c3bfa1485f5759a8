import { execFile } from 'node:child_process';
import { rootCertificates } from 'node:tls';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { openCredentials } from '../../src/backends/index.ts';
import { fileWith } from '../input/temp-file.ts';
import { cleanEnv } from '../support/loader.ts';
import { httpServer } from '../support/servers.ts';
import { planFor, refusalOf } from './stand-in.ts';

const KEYS = { AWS_ACCESS_KEY_ID: 'env-key\r', AWS_SECRET_ACCESS_KEY: 'env-secret' };
const s3 = (env, target = {}) => openCredentials(planFor('s3', 'http://127.0.0.1:1', { target }), cleanEnv(env));
const ais = (env) => openCredentials(planFor('ais', 'https://127.0.0.1:1'), env);
const profiles = () => ({
  AWS_SHARED_CREDENTIALS_FILE: fileWith('[lab]\naws_access_key_id = lab-key\naws_secret_access_key = lab-secret\n'),
  AWS_CONFIG_FILE: fileWith('[profile lab]\nregion = eu-north-1\n'),
});

test("the environment's keys beat AWS_PROFILE, and -s3profile beats them", async () => {
  const env = { ...KEYS, ...profiles(), AWS_PROFILE: 'lab' };
  expect((await s3(env)).aws.keys).toEqual({ accessKeyId: 'env-key', secretAccessKey: 'env-secret' });
  expect((await s3(env, { profile: 'lab' })).aws).toEqual({
    keys: { accessKeyId: 'lab-key', secretAccessKey: 'lab-secret' },
    region: 'eu-north-1',
    files: [env.AWS_SHARED_CREDENTIALS_FILE, env.AWS_CONFIG_FILE],
  });
});

test('the embedded store gets no real keys', async () => {
  expect(JSON.stringify(await s3(KEYS, { embedded: 'always' }))).not.toContain('env-');
});

test.each([
  [{ AWS_REGION: 'a', AWS_DEFAULT_REGION: 'b' }, 's3.eu-west-1.amazonaws.com', 'a'],
  [{ AWS_DEFAULT_REGION: 'b' }, 's3.eu-west-1.amazonaws.com', 'b'],
  [{}, 's3.dualstack.eu-west-1.amazonaws.com', 'eu-west-1'],
  [{}, 's3-us-gov-west-1.amazonaws.com', 'us-gov-west-1'],
  [{}, 's3.amazonaws.com', 'us-east-1'],
])('the region, given %j and %s', async (env, host, region) => {
  expect((await s3({ ...KEYS, ...env }, { endpoint: `https://${host}` })).aws.region).toBe(region);
});

test('credentials that cannot work are refused', async () => {
  expect(await refusalOf(s3({ AWS_ACCESS_KEY_ID: 'a' }))).toMatch(/lack AWS_SECRET_ACCESS_KEY/);
  expect(await refusalOf(s3({ ...KEYS, AWS_SESSION_TOKEN: 'a\r\nX: b' }))).toMatch(/line break/);
  expect(await refusalOf(s3(profiles(), { profile: 'lob' }))).toMatch(/no AWS profile named "lob".*found: lab/);
});

/** The chain reads the environment of its process. */
function openInChild(env) {
  const module = new URL('../../dist/src/backends/index.js', import.meta.url);
  const script = `const { openCredentials } = await import('${module}');
    const opening = openCredentials(${JSON.stringify(planFor('s3', 'http://127.0.0.1:1'))}, process.env);
    console.log(await opening.then(({ aws }) => aws.keys.sessionToken, (error) => error.message));`;
  return promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], { env: cleanEnv(env) });
}

test('no credentials at all', async () => {
  expect((await openInChild({})).stdout).toMatch(/^found no AWS credentials/);
});

test('a role is assumed without a word from the SDK', async () => {
  const { url } = await httpServer((_, response) =>
    response.end(`<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
      <AccessKeyId>a</AccessKeyId><SecretAccessKey>b</SecretAccessKey><SessionToken>from-sts</SessionToken>
      </Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`),
  );
  const role = { AWS_ROLE_ARN: 'arn:aws:iam::1:role/r', AWS_WEB_IDENTITY_TOKEN_FILE: fileWith('jwt') };
  expect(await openInChild({ ...role, AWS_ENDPOINT_URL: url })).toEqual({ stdout: 'from-sts\n', stderr: '' });
});

test('certificates are checked unless that is turned off', async () => {
  expect((await ais({})).tls).toEqual({ rejectUnauthorized: true });
  expect((await ais({ AIS_SKIP_VERIFY_CRT: 'Yes' })).tls).toEqual({ rejectUnauthorized: false });
  expect(await refusalOf(ais({ AIS_SKIP_VERIFY_CRT: 'maybe' }))).toMatch(/AIS_SKIP_VERIFY_CRT is "maybe"/);
});

test('a CA file is read as Windows saves it, and refused if it is no use', async () => {
  const [pem] = rootCertificates;
  const saved = Buffer.from(`\uFEFF${pem.replaceAll('\n', '\r\n')}`, 'utf16le');
  expect((await ais({ AIS_CLIENT_CA: fileWith(saved) })).tls.ca.replace(/\s/g, '')).toBe(pem.replace(/\s/g, ''));
  expect(await refusalOf(ais({ AIS_CLIENT_CA: fileWith('hello') }))).toMatch(/holds no certificate/);
  expect(await refusalOf(ais({ AIS_CLIENT_CA: fileWith(pem.replace('MII', '')) }))).toMatch(/damaged/);
});
