import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { analyse } from '../../src/analysis/analysis.ts';
import { formatAnalysis } from '../../src/analysis/analysis-text.ts';
import { compareRuns } from '../../src/analysis/compare/compare.ts';
import { readRun } from '../../src/analysis/read-run.ts';
import { renderBlocks } from '../../src/analysis/report/page.ts';
import { RunFile } from '../../src/analysis/run-file.ts';
import { segmentCsv } from '../../src/analysis/segment-csv.ts';
import { startStore } from '../../src/store/server.ts';
import { load } from '../support/load.ts';
import { allowRefusal, fuzz, mutateBytes, mutateJson, mutateText, TIME_LIMIT_MS } from './mutate.ts';

const folder = mkdtempSync(join(tmpdir(), 'loader-fuzz-'));
const [benchdata, oplog, damaged] = ['run.zst', 'log.csv.zst', 'damaged'].map((name) => join(folder, name));

async function textOf(path) {
  const [file, lines] = [new RunFile(path), []];
  for (let more = await file.next(); more; more = await file.next()) lines.push(...more);
  return lines.join('\n');
}

const second = (at) => ({ start: `2025-01-01T00:00:0${at}Z`, bytes_per_sec: 100, obj_per_sec: 10, errors: 0 });
const WARP = {
  v: 2,
  total: {},
  commandline: 'warp get --concurrent=2',
  final: true,
  by_op_type: {
    GET: {
      total_requests: 20,
      total_objects: 20,
      total_errors: 1,
      total_bytes: 200,
      start_time: second(0).start,
      end_time: second(2).start,
      first_errors: ['no'],
      throughput: { segmented: { segment_duration_millis: 1000, segments: [second(0), second(1)] } },
      throughput_by_host: { a: { ops: 20, objects: 20, bytes: 200, errors: 1 } },
    },
  },
};

beforeAll(async () => {
  const store = await startStore({ host: '127.0.0.1', port: 0, memoryBytes: 2 ** 24 });
  const mix = ['-pctput=50', '-maxsize=100', '-rate=20', '-duration=1200ms', '-trace-http', '-threshold=get.p99<1h'];
  await load(
    `-ip=${store.url}`,
    '-bucket=ais://b',
    '-cleanup=false',
    mix,
    `-benchdata=${benchdata}`,
    `-oplog=${oplog}`,
  );
  await store.close();
});

afterAll(() => rmSync(folder, { recursive: true }));

/** All that analyze, cmp and report make of a file. */
async function show(content) {
  writeFileSync(damaged, content);
  const run = await readRun(damaged);
  const shown = [formatAnalysis(run, analyse(run), true), ...segmentCsv(run, undefined)].join('\n');
  const page = Object.values(renderBlocks([run])).join('\n');
  expect(shown).not.toContain('\u001b');
  if (!content.includes('NaN'))
    expect(/.{0,60}(NaN|Infinity|undefined|\[object )/.exec(shown + page)?.[0]).toBeUndefined();
  compareRuns(run, run);
}

function inOneLine(text, dice, mutate) {
  const lines = text.trimEnd().split('\n');
  const at = dice.below(lines.length);
  const { value, shown } = mutate(lines[at]);
  return { content: `${lines.with(at, value).join('\n')}\n`, shown };
}

const asJson = (dice) => (line) => {
  const { value, shown } = mutateJson(JSON.parse(line), dice);
  return { value: JSON.stringify(value), shown };
};
const asText = (dice) => (line) => {
  const value = mutateText(line, dice);
  return { value, shown: value };
};

test.each([
  ['-benchdata file', () => textOf(benchdata), asJson],
  ['request log', () => textOf(oplog), asText],
  ['file of aggregates', () => JSON.stringify(WARP), asJson],
])('a damaged %s is shown or refused', { timeout: TIME_LIMIT_MS }, async (_, sample, mutation) => {
  const text = await sample();
  await show(text);
  await fuzz(
    60,
    (dice) => inOneLine(text, dice, mutation(dice)),
    ({ content }) => show(content).catch(allowRefusal),
  );
});

test('so is one whose compressed bytes are damaged', { timeout: TIME_LIMIT_MS }, () =>
  fuzz(
    40,
    (dice) => mutateBytes(readFileSync(dice.pick([benchdata, oplog])), dice),
    (bytes) => show(bytes).catch(allowRefusal),
  ),
);

test.each([
  ['"service":{', '"service":{"count":1,"buckets":["x",1]},"was":{', /damaged, at .*service/],
  ['"counters":{', '"spans":{"checkpoint_read":{"count":1}},"counters":{', /damaged, at .*spans/],
  ['"thresholds":[', '"thresholds":7,"were":[', /damaged, at .*thresholds/],
])('a -benchdata file is refused if what follows %s is wrong', async (right, wrong, refusal) => {
  await expect(show((await textOf(benchdata)).replaceAll(right, wrong))).rejects.toThrow(refusal);
});
