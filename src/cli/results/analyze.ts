import { analyse } from '../../analysis/analysis.ts';
import { formatAnalysis } from '../../analysis/analysis-text.ts';
import { readRun } from '../../analysis/read-run.ts';
import { segmentCsv } from '../../analysis/segment-csv.ts';
import { refuseToOverwrite, writeOutput } from '../../analysis/write-output.ts';
import { usageError } from '../../errors.ts';
import { command } from '../command.ts';
import { ANALYZE_TABLE } from './options.ts';

export const run = command(ANALYZE_TABLE, async (settings, words, io) => {
  const [word, extra] = words;
  if (word === undefined) throw usageError('analyze needs a file', 'Write: loader analyze FILE');
  if (extra !== undefined) throw usageError('analyze takes one file', 'For more, use "loader cmp" or "loader merge".');
  const path = word === '-' ? '/dev/stdin' : word;
  const { 'analyze.out': csv, 'analyze.host': endpoint } = settings;
  if (csv !== undefined) await refuseToOverwrite('analyze.out', csv, [path]);

  const saved = await readRun(path, {
    kind: settings['analyze.op'],
    endpoint,
    skipMs: settings['analyze.skip'],
    segmentMs: settings['analyze.dur'],
    offset: settings['analyze.offset'],
    limit: settings['analyze.limit'],
  });
  const analysis = analyse(saved);
  const verbose = settings['analyze.v'] ?? false;
  io.stdout.write(settings.json ? `${JSON.stringify(analysis, null, 2)}\n` : formatAnalysis(saved, analysis, verbose));
  if (csv !== undefined) await writeOutput(csv === '-' ? '/dev/stdout' : csv, segmentCsv(saved, endpoint));
});
