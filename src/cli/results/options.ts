import { emptySnapshot } from '../../metrics/snapshot.ts';
import type { OperationKind } from '../../operations/index.ts';
import { group, type OptionTable } from '../../plan/option-table.ts';
import { anyText, duration, integer, toggle, type ValueType } from '../../plan/value-types.ts';
import { operationsOf } from '../../sinks/operations.ts';

const OPERATIONS = operationsOf(emptySnapshot(0));
const LABELS = OPERATIONS.map(({ label }) => label);

const operation: ValueType<OperationKind, string> = {
  placeholder: 'OP',
  expected: `one of ${LABELS.join(', ')}`,
  choices: LABELS,
  emptyIsUnset: true,
  parse: (text) => OPERATIONS.find(({ kind, label }) => label === text.toUpperCase() || kind === text)?.kind,
};

const segmentLength: typeof duration = {
  ...duration,
  expected: 'a whole number of seconds, or a part that divides a second evenly, from 10ms',
  parse(text: string): number | undefined {
    const ms = duration.parse(text) ?? 0;
    return ms >= 10 && Number.isInteger(ms) && (ms % 1000 === 0 || 1000 % ms === 0) ? ms : undefined;
  },
};

const analyzeOptions = {
  ...group('Filters', {
    'analyze.op': { type: operation, help: 'Only this operation, such as GET.' },
    'analyze.host': { type: anyText('URL'), help: 'Only the requests that went to this endpoint.' },
    'analyze.skip': { type: duration, help: 'Leave out what ended so soon after the start.' },
    'analyze.offset': { type: integer(0), help: "Leave out so many of a request log's first rows." },
    'analyze.limit': { type: integer(0), help: 'Read at most so many rows of a request log. 0 means all.' },
  }),
  ...group('Output', {
    'analyze.dur': { type: segmentLength, default: '1s', help: 'The length of a segment.' },
    'analyze.out': { type: anyText('FILE'), help: 'Also write the segments to this file, as tab-separated CSV.' },
    'analyze.v': {
      type: toggle,
      aliases: ['requests', 'analyze.hostdetails'],
      help: 'Also show the settings, and every percentile by endpoint and size class.',
    },
    json: { type: toggle, help: "Print one JSON object, shaped like a run's totals." },
  }),
};

export const ANALYZE_TABLE: OptionTable<typeof analyzeOptions> = {
  command: 'loader analyze',
  summary: "Show the throughput and latency in a saved run, or in one of warp's files.",
  options: analyzeOptions,
  words: 'FILE',
  examples: [
    { does: 'Analyse a run that -benchdata saved', args: 'run.jsonl' },
    { does: "Split warp's reads into five-second segments", args: 'warp-get.csv.zst -analyze.op=GET -analyze.dur=5s' },
  ],
};

const cmpOptions = group('Output', { json: { type: toggle, help: 'Report as one JSON object.' } });

export const CMP_TABLE: OptionTable<typeof cmpOptions> = {
  command: 'loader cmp',
  summary: 'Compare two saved runs, and say which changes stand out from their noise.',
  words: 'BEFORE AFTER',
  options: cmpOptions,
  examples: [{ does: 'See what an upgrade changed', args: 'before.run after.run' }],
};

const mergeOptions = group('Output', { benchdata: { type: anyText('FILE'), help: 'Where to save the merged run.' } });

export const MERGE_TABLE: OptionTable<typeof mergeOptions> = {
  command: 'loader merge',
  summary: 'Join runs that went on at once, over the time that they share.',
  options: mergeOptions,
  words: 'FILE...',
  examples: [{ does: "Add up two hosts' runs", args: 'host1.jsonl host2.jsonl -benchdata=both.jsonl' }],
};

const reportOptions = group('Report', {
  html: { type: anyText('FILE'), help: 'Where to write the page. It replaces only an earlier page or an empty file.' },
});

export const REPORT_TABLE: OptionTable<typeof reportOptions> = {
  command: 'loader report',
  summary: 'Make one self-contained web page of a saved run, or of up to eight overlaid.',
  words: 'FILE...',
  options: reportOptions,
  examples: [
    { does: 'Make a page of a run that -benchdata saved', args: 'run.zst -html=run.html' },
    { does: 'Overlay two runs', args: 'before.zst after.zst -html=both.html' },
  ],
};
