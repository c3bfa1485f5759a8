import { mergeRuns } from '../../analysis/benchdata/merge.ts';
import { addAggregates } from '../../analysis/warp/aggregate-file.ts';
import { usageError } from '../../errors.ts';
import { timeStamp } from '../../frontends/warp/commands.ts';
import { formatSpan, plural, printable } from '../../text/format.ts';
import { command } from '../command.ts';
import { MERGE_TABLE } from './options.ts';

const USAGE = 'Write: loader merge A B... -benchdata=OUT';

export const run = command(MERGE_TABLE, async (settings, words, io) => {
  const benchdata = io.isWarp ? `${settings.benchdata ?? `warp-merge-${timeStamp()}`}.json.zst` : settings.benchdata;
  if (words.length < 2) throw usageError('merge needs two files or more', USAGE);
  if (benchdata === undefined) throw usageError('merge needs -benchdata, the file to write', USAGE);
  const { startMs, seconds } = await mergeRuns(words, benchdata);
  if (io.isWarp) await addAggregates(benchdata, 'loader merge');
  const shared = `the ${formatSpan(seconds * 1000)} that they share from ${new Date(startMs).toISOString()}`;
  io.stderr.write(`Merged ${plural(words.length, 'run')} into ${printable(benchdata)}, over ${shared}.\n`);
});
