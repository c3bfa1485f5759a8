import { expect, test } from 'vitest';
import { error, storeForTest } from '../cleanup/model-store.ts';
import { load } from '../support/load.ts';
import { FAKE_AWS, parseRun, runLoader, statsdFlags } from '../support/loader.ts';
import { recordingServer } from '../support/servers.ts';

const PUTS = ['-pctput=100', '-maxputs=2', '-maxsize=100'];
const IN_PARTS = [...PUTS, '-pctmultipart=100', '-multipart-chunks=1'];
const ERROR = error(200, 'InternalError');
const isComplete = ({ method, query }) => method === 'POST' && query.has('uploadId');

test.each([
  '',
  '   ',
  '<?xml version="1.0"?>\n',
  '<CompleteMultipartUploadResult><Key>',
  '<html>OK</html>',
  `  ${ERROR[1]}`,
])('a 200 to CompleteMultipartUpload that holds %j is a failure, and the upload is aborted', async (body) => {
  const store = await storeForTest({ answer: (call) => (isComplete(call) ? [200, body] : undefined) });
  const { status, totals } = await load(store.flags, IN_PARTS);
  expect([status, totals.put_multipart.count, totals.put_multipart.errors_by_kind, store.ours()]).toEqual([
    3,
    '0',
    { upload_not_completed: 2 },
    [],
  ]);
});

test.each([
  ['put', PUTS, ({ method }) => method === 'PUT', ERROR],
  ['put_multipart', IN_PARTS, ({ method }) => method === 'PUT', ERROR],
  ['get', ['-epochs=2'], ({ key }) => key === 'a', [204]],
  ['get', ['-epochs=2'], ({ key }) => key === 'a', [202, 'restoring']],
  ['stat', ['-pctstat=100', '-duration=200ms'], ({ key }) => key === 'a', [204]],
  ['delete', ['-pctdelete=100', '-delete-existing'], ({ method }) => method === 'DELETE', ERROR],
  [
    'delete',
    ['-pctdelete=100', '-delete-existing', '-batch=2'],
    ({ method }) => method === 'POST',
    [200, '<DeleteResult><Del'],
  ],
])('a 2xx that does not show the work done is a failed %s (%#)', async (kind, flags, applies, reply) => {
  const store = await storeForTest({ answer: (call) => (applies(call) ? reply : undefined) });
  store.put('a', 'x');
  const { status, totals } = await load(store.flags, flags);
  expect([status, totals[kind].count, totals[kind].errors > 0]).toEqual([3, '0', true]);
});

/** Takes five PUTs, and is then full. */
function fullStore() {
  let puts = 0;
  return storeForTest({
    answer: ({ method }) => (method === 'PUT' && ++puts > 5 ? error(507, 'InsufficientStorage') : undefined),
  });
}

const FOR_HOURS = [
  '-pctput=100',
  '-maxsize=100',
  '-duration=3h',
  '-threads=1',
  '-numworkers=2',
  '-cleanup=own',
  '-json',
];

test.each([
  ['a run', [], '-max-errors=20'],
  ['a run with a share', [], '-max-errors=50%'],
  ['a run in its warm-up', [], '-warmup=1h'],
  ['a run with a threshold', [], '-threshold=put.p99<1ns'],
  ['a fleet', ['compose', '-local=2', '--', ...statsdFlags()], '-max-errors=20'],
])('-abort-on-errors ends %s, which reports, cleans up and exits with 3', async (_, command, flag) => {
  const store = await fullStore();
  const { status, stderr, totals } = parseRun(
    await runLoader([...command, ...store.flags, ...FOR_HOURS, flag, '-abort-on-errors'], { env: FAKE_AWS }),
  );
  expect([status, totals.ended_by, (totals.warmup ?? totals).put.count, store.ours()], stderr).toEqual([
    3,
    'errors',
    '5',
    [],
  ]);
  expect(stderr).toContain('Ended by -abort-on-errors');
});

test.each(['-max-errors=3', '-max-errors=10%'])('-abort-on-errors lets a run go on within %s', async (allowance) => {
  let puts = 0;
  const store = await storeForTest({
    answer: ({ method }) => (method === 'PUT' && ++puts <= 3 ? error(500, 'InternalError') : undefined),
  });
  const { status, totals } = await load(
    store.flags,
    '-pctput=100',
    '-maxsize=1',
    '-rate=20',
    '-maxputs=45',
    allowance,
    '-abort-on-errors',
  );
  expect([status, totals.ended_by, totals.put.errors]).toEqual([0, 'maxputs', 3]);
});

test.each([
  [['-objects=20'], 'failure'],
  [['-objects=100000000', '-abort-on-errors'], 'errors'],
  [['-objects=20', '-workload=train', '-batch-size=2', '-step-time=1ms', '-sample-size=100'], 'failure'],
])('a data set that fails with %j still has its report', async (flags, endedBy) => {
  const store = await fullStore();
  const sizes = flags.includes('-workload=train') ? [] : ['-maxsize=100'];
  const { status, stderr, totals } = parseRun(
    await runLoader([...store.flags, ...flags, ...sizes, '-cleanup=own', '-json'], { env: FAKE_AWS }),
  );
  expect([status, totals.ended_by, totals.data_set.put.count, totals.get.count, store.ours()], stderr).toEqual([
    3,
    endedBy,
    '5',
    '0',
    [],
  ]);
  expect(stderr).toMatch(/Data set\n.* PUT +5 .*Errors of the data set.*PUT http_507.*of the data set failed/s);
  expect(totals.train?.passed ?? false).toBe(false);
});

test('24,174,426 bytes go in 4 parts of which all but the last are equal', async () => {
  const store = await storeForTest();
  await load(
    store.flags,
    '-pctput=100',
    '-maxputs=1',
    '-minsize=24174426',
    '-maxsize=24174426',
    '-pctmultipart=100',
    '-multipart-chunks=4',
  );
  const sizeOf = (number) => store.calls.find(({ query }) => query.get('partNumber') === `${number}`).body.length;
  expect([1, 2, 3, 4].map(sizeOf)).toEqual([6_043_607, 6_043_607, 6_043_607, 6_043_605]);
});

test('-pctlist asks for what -cached and -nbi say', async () => {
  const server = await recordingServer({ names: ['a'] });
  const flags = new Set();
  server.server.prependListener('request', (request) =>
    request.on('data', (body) => flags.add(JSON.parse(body).value?.flags)),
  );
  await load(server.flags, '-bucket=gs://b', '-pctlist=100', '-skiplist', '-duration=200ms', '-cached', '-nbi');
  expect([...flags].filter(Boolean)).toEqual([String(1 + 8192 + 32768)]);
});
