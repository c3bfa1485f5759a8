import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { planWarp } from '../../src/frontends/warp/plan.ts';
import { BENCHMARK_TABLES } from '../../src/frontends/warp/tables.ts';
import { parseWarpSize } from '../../src/frontends/warp/values.ts';
import { parseCommandLine } from '../../src/plan/option-table.ts';
import { command } from '../frontends/config/command.ts';
import { planOf } from '../plan/planning.ts';
import { recordingS3 } from '../support/recording-s3.ts';
import { warp } from './warp.ts';

const MIB = 1024 ** 2;

function runOf(line, env = {}) {
  const [name, ...args] = line.split(' ');
  const { flags } = parseCommandLine(BENCHMARK_TABLES.get(name), args);
  return planWarp(name, flags, { env, cores: 1, warn() {} });
}

test('a size is decimal unless it has an i, in any case', () => {
  const units = fc.tuple(fc.nat(3), fc.boolean(), fc.constantFrom('', 'b', 'B'), fc.boolean());
  fc.assert(
    fc.property(fc.nat(4000), units, (quarters, [power, isBinary, ending, isUpper]) => {
      const unit = 'kmgt'[power] + (isBinary ? 'i' : '');
      const text = `${quarters / 4}${isUpper ? unit.toUpperCase() : unit}${ending}`;
      expect(parseWarpSize(text)).toBe((quarters * (isBinary ? 1024 : 1000) ** (power + 1)) / 4);
    }),
  );
  expect(['7', '7B', '', 'KB', '-1', '1iB', '1e3', '1KBB'].map(parseWarpSize)).toEqual([7, 7, ...Array(6)]);
});

test("the same text is still binary on a line of loader's own", () => {
  expect([runOf('put --obj.size=10KB').plan.objects.maxSize, planOf('-objsize=10KB').objects.maxSize]).toEqual([
    10_000, 10_240,
  ]);
});

test.each([
  ['get', 2500, 10 * MIB],
  ['put', 0, 10 * MIB],
  ['mixed', 2500, 10 * MIB],
  ['stat', 10_000, 1000],
  ['list', 10_000, 1000],
  ['delete', 25_000, 1024],
  ['versioned', 250, 10 * MIB],
  ['multipart', 1, 200 * 5 * MIB],
  ['multipart-put', 0, 100 * 5 * MIB],
])("%s has warp's defaults", (name, prepared, size) => {
  const { plan, file } = runOf(name);
  expect(plan).toMatchObject({
    target: { api: 's3', endpoint: 'http://127.0.0.1:9000', embedded: 'never', pathStyle: true, anonymous: true },
    bucket: { name: 'warp-benchmark-bucket' },
    load: { workers: 20, dataSetObjects: prepared },
    limits: { durationMs: 300_000 },
    objects: { minSize: size, maxSize: size },
    cleanup: { scope: 'own' },
  });
  expect(file).toMatch(new RegExp(`^warp-${name}-\\d{4}-\\d\\d-\\d\\d\\[\\d{6}\\]-\\w{4}\\.json\\.zst$`));
});

test("flags take any of Go's forms, and beat the variables", () => {
  const env = { WARP_HOST: 'a:1', WARP_TLS: 'true', WARP_ACCESS_KEY: 'K', WARP_SECRET_KEY: 'S', WARP_REGION: 'r' };
  const inherited = runOf('get', { ...env, AWS_ACCESS_KEY_ID: 'mine', AWS_PROFILE: 'mine', S3_ENDPOINT: 'mine' });
  expect(inherited.plan.target.endpoint).toBe('https://a:1');
  expect(inherited.env).toMatchObject({ AWS_ACCESS_KEY_ID: 'K', AWS_SECRET_ACCESS_KEY: 'S', AWS_REGION: 'r' });
  expect(inherited.env.AWS_PROFILE).toBeUndefined();
  const { plan } = runOf('get -host b{1...2}:2 --tls=false -concurrent=3 --duration 1m30s', env);
  expect([plan.target.spread.endpoints, plan.load.workers, plan.limits.durationMs]).toEqual([
    ['http://b1:2', 'http://b2:2'],
    3,
    90_000,
  ]);
});

test.each([
  ['--host=s3.example.com', true],
  ['--host=s3.example.com --lookup=host', false],
  ['--host=s3.eu-west-1.amazonaws.com', false],
  ['--host=s3.eu-west-1.amazonaws.com --lookup=path', true],
  ['--host=storage.googleapis.com', false],
  ['--host=oss-cn-beijing.aliyuncs.com', false],
])('%s puts the bucket in the path: %s', (flags, pathStyle) => {
  expect(runOf(`get --tls ${flags}`).plan.target.pathStyle).toBe(pathStyle);
});

test('counts are for each client', () => {
  const fleet = '--warp-client=c{1...3} --rps-limit=10';
  const { plan, file } = runOf(`get --objects=50 --concurrent=4 ${fleet}`);
  expect([plan.load.dataSetObjects, plan.load.workers, plan.load.maxRate]).toEqual([150, 4, 30]);
  expect(file).toMatch(/^warp-remote-/);
  expect(runOf(`multipart --parts=2 ${fleet}`).plan).toMatchObject({
    load: { dataSetObjects: 1 },
    objects: { maxSize: 6 * 5 * MIB },
  });
});

describe('a refusal names the cause and the way out, and sends nothing', () => {
  test.each([
    ['retention', /retention.*\n.*loader versioned/],
    ['append', /append.*\n.*loader multipart-put/],
    ['zip', /zip.*\n.*-arch\.list/],
    ['snowball', /snowball.*\n.*-arch\.pct/],
    ['fanout', /fanout.*\n.*loader put/],
    ['iceberg', /iceberg.*\n.*loader mixed/],
    ['get --rdma=cpu', /--rdma\n.*plain HTTP/],
    ['get --influxdb=http://hush@a/b/c', /--influxdb\n.*--prometheus/],
    ['get --sts-web-token=hush', /--sts-web-token\n.*--signature=IAM/],
    ['get --signature=S3V2', /--signature=S3V2\n.*S3V4/],
    ['get --http2', /--http2\n.*HTTP\/1\.1/],
    ['get --ktls', /--ktls\n.*--tls/],
    ['get --disable-http-keepalive', /keepalive\n.*kept open/],
    ['get --sndbuf=1', /--sndbuf other than 32768/],
    ['get --obj.generator=csv', /--obj\.generator.*\n.*--compress-ratio/],
    ['put --checksum=XXH3', /--checksum=XXH3\n.*CRC64NVME/],
    ['put --md5 --checksum=SHA1', /--md5 cannot go with --checksum/],
    ['put --encrypt', /--encrypt.*\n.*--tls/],
    ['put --obj.size=10XB', /--obj\.size.*10KB/s],
    ['put --objects=5', /--objects|-objects/],
    ['get --concurent=5', /concurrent/],
    ['get --versions=2 --list-existing', /--versions beside --list-existing/],
    ['mixed --put-distrib=5', /--delete-distrib is more than --put-distrib/],
    ['mixed --objects=20', /--objects must be more than --concurrent/],
    ['delete --objects=7999', /Give --objects=8000/],
    ['list --max-keys=5001', /5,?000/],
    ['multipart --part.size=5MB', /at least 5MiB/],
    ['multipart --obj.name=../x', /plain name/],
    ['multipart-put --parts=5', /Give --part\.concurrent=5/],
    ['get --bucket=a/b', /--prefix/],
    ['get --warp-client=127.0.0.1:1', /LOADER_FLEET_TOKEN/],
  ])('%s', async (line, reason) => {
    const store = await recordingS3();
    const { status, stderr } = await warp(store, line);
    expect([status, stderr, store.calls]).toEqual([2, expect.stringMatching(reason), []]);
    expect(stderr).not.toMatch(/hush|test-secret|\n\s+at /);
  });
});

test("a flag that is not offered may still be given warp's default, as its sample files do", () => {
  const usual = '--http2=false --sndbuf=32768 --obj.generator=random --influxdb= --debug=false';
  expect(runOf(`get ${usual}`).plan.objects).toEqual(runOf('get').plan.objects);
});

test.each([...BENCHMARK_TABLES.keys(), 'run', 'client'])('%s has help', async (name) => {
  const { status, stdout } = await command([name, '--help']);
  expect([status, stdout]).toEqual([0, expect.stringContaining(`loader ${name}`)]);
});
