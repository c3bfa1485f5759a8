import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { decompress } from 'fzstd';
import { expect, test } from 'vitest';
import { analyze, command, fileWith, logOf, NOON, newPath, row } from '../analysis/saved-files.ts';
import { scratch } from '../frontends/config/command.ts';
import { cleanEnv, MAIN, statsdFlags } from '../support/loader.ts';
import { recordingS3 } from '../support/recording-s3.ts';
import { KEYS, warp } from './warp.ts';

const WARP_HEADER =
  'index op host duration_s objects_per_op bytes full_ops partial_ops ops_started ops_ended errors mb_per_sec ' +
  'ops_ended_per_sec objs_per_sec reqs_ended_avg_ms start_time end_time';
const GET = 'get --objects=3 --obj.size=1KB --concurrent=2 --rps-limit=100';
const textIn = (path) => Buffer.from(decompress(readFileSync(path))).toString();

function rowsIn(text) {
  const [header, ...rows] = text
    .trimEnd()
    .split('\n')
    .map((line) => line.split('\t'));
  return rows.map((cells) => Object.fromEntries(header.map((column, i) => [column, cells[i]])));
}

/** The command under the name warp, in a folder of its own. */
function linkedAsWarp() {
  const [link, cwd] = [join(scratch(), 'warp'), scratch()];
  symlinkSync(MAIN, link);
  return { cwd, run: (...args) => promisify(execFile)(process.execPath, [link, ...args], { cwd, env: cleanEnv() }) };
}

test("under the name warp, a run is saved under warp's name, as its aggregates, and with no secret", async () => {
  const store = await recordingS3();
  const { cwd, run } = linkedAsWarp();
  const access = [`--host=${store.host}`, ...KEYS, '--session-token=a-token', ...statsdFlags()];
  const { stdout, stderr } = await run('--no-color', ...GET.split(' '), ...access, '--duration=1s', '--json');
  const [name, ...others] = readdirSync(cwd);
  expect([name, others]).toEqual([expect.stringMatching(/^warp-get-[\d-]{10}\[\d{6}\]-\w{4}\.json\.zst$/), []]);
  const text = textIn(join(cwd, name));
  const { loader: _, ...saved } = JSON.parse(text);
  const requests = store.of('GetObject').length;
  expect(saved).toEqual(JSON.parse(stdout));
  expect(saved).toMatchObject({ v: 2, final: true, total: { total_requests: requests, total_bytes: requests * 1000 } });
  expect(text + stdout + stderr).not.toMatch(/test-secret|a-token/);
  expect(store.calls[0].headers['x-amz-security-token']).toBe('a-token');
  expect(JSON.parse((await run('analyze', name, '--json')).stdout).by_op_type).toEqual(saved.by_op_type);
});

test('runs at the same time merge, and compare', async () => {
  const store = await recordingS3();
  const { cwd, run } = linkedAsWarp();
  const line = (stem) => `${GET} --duration=4s --bucket=${stem}-bucket --benchdata=${join(cwd, stem)}`;
  await Promise.all([warp(store, line('a')), warp(store, line('b'))]);
  await run('merge', 'a.json.zst', 'b.json.zst', '--benchdata=both');
  const { ops, measure_duration_millis } = JSON.parse(textIn(join(cwd, 'both.json.zst'))).by_op_type.GET.throughput;
  expect((1000 * ops) / measure_duration_millis).toSatisfy((rate) => rate > 120 && rate < 215);
  expect((await run('cmp', 'a.json.zst', 'b.json.zst', '--analyze.op=GET')).stdout).toContain('GET');
});

test('--full saves every request instead, and --analyze.out has its segments', async () => {
  const store = await recordingS3();
  const folder = scratch();
  const line = `${GET} --duration=3s --full --benchdata=${folder}/run --analyze.dur=500ms --analyze.out=-`;
  const { status, stdout, stderr } = await warp(store, line);
  expect([status, readdirSync(folder)], stderr).toEqual([0, ['run.csv.zst']]);
  const logged = rowsIn(textIn(join(folder, 'run.csv.zst')).replace(/^#.*\n/gm, ''));
  expect(logged.map(({ op, file }) => `${op} ${file}`).sort()).toEqual(
    store
      .of('GetObject')
      .map(({ key }) => `GET ${key}`)
      .sort(),
  );
  const segments = rowsIn(stdout);
  expect(Object.keys(segments[0]).join(' ')).toBe(WARP_HEADER);
  expect(segments[0]).toMatchObject({ op: 'GET', duration_s: '0.5', objects_per_op: '1' });
});

test("a segment's counts are those that a look at every request gives", async () => {
  const worker = fc.array(fc.tuple(fc.integer({ min: 1, max: 2500 }), fc.nat(9)), { minLength: 20, maxLength: 30 });
  await fc.assert(
    fc.asyncProperty(fc.array(worker, { minLength: 1, maxLength: 3 }), async (workers) => {
      const requests = workers.flatMap((steps, thread) => {
        let clock = 0;
        return [...steps, [4000, 1], [1, 1]].map(([took, luck]) => {
          clock += took;
          return { start: clock - took, took, end: clock, thread, error: luck === 0 ? 'failed' : '' };
        });
      });
      const out = newPath();
      await analyze(fileWith(logOf(requests.toSorted((a, b) => a.end - b.end).map(row))), `-analyze.out=${out}`);
      const segments = rowsIn(readFileSync(out, 'utf8'));
      expect(segments.length).toBeGreaterThan(0);
      for (const { start_time, end_time, full_ops, partial_ops, ops_started } of segments) {
        const [from, to] = [start_time, end_time].map((time) => Date.parse(time) - NOON);
        const isInside = ({ start, end }) => start >= from && end < to;
        const counted = requests.filter(
          (each) => each.start < to && each.end >= from && !(each.error && isInside(each)),
        );
        expect([full_ops, partial_ops, ops_started].map(Number)).toEqual([
          counted.filter(isInside).length,
          counted.filter((each) => !isInside(each)).length,
          counted.filter(({ start }) => start >= from).length,
        ]);
      }
    }),
    { numRuns: 30 },
  );
});

test("under the name warp, a request's bytes are shared among its segments by time", async () => {
  const rows = Array.from({ length: 8 }, (_, i) => row({ start: 2500 * i, took: 2500, bytes: 2500 * 1024 }));
  const { stdout } = await linkedAsWarp().run('analyze', fileWith(logOf(rows)), '--analyze.out=-');
  const segments = rowsIn(stdout.slice(stdout.indexOf('index\t')));
  expect(segments.length).toBeGreaterThan(10);
  for (const segment of segments)
    expect(segment).toMatchObject({ bytes: '1024000', mb_per_sec: String(1000 / 1024), full_ops: '0' });
});

test('a file of version 1 opens, whole or cut short', async () => {
  const path = 'test/fixtures/saved/warp-line-v1.json.zst';
  const text = textIn(path);
  const { total_requests, total_bytes } = JSON.parse(text).by_op_type.GET;
  const { get } = await analyze(path);
  expect([Number(get.count), Number(get.bytes)]).toEqual([total_requests, total_bytes]);
  const cut = await command('analyze', fileWith(text.split('\n').slice(0, 4).join('\n')));
  expect([cut.status, cut.stdout]).toEqual([0, expect.stringMatching(/cut short/)]);
});
