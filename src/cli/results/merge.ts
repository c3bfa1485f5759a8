import { mergeRuns } from '../../analysis/benchdata/merge.ts';
import { ExitStatus, usageError } from '../../errors.ts';
import { parseCommandLine } from '../../plan/command-line.ts';
import { readSettings } from '../../plan/option-table.ts';
import { formatSpan, plural, printable } from '../../text/format.ts';
import type { Io } from '../io.ts';
import { answer } from '../request.ts';
import { MERGE_TABLE } from './options.ts';

const USAGE = 'Write: loader merge A B... -benchdata=OUT';

export async function run(args: readonly string[], io: Io): Promise<ExitStatus> {
  const { flags, words, asks } = parseCommandLine(MERGE_TABLE, args);
  if (asks) return answer(asks, MERGE_TABLE, io);
  const { benchdata } = readSettings(MERGE_TABLE, flags);
  if (words.length < 2) throw usageError('merge needs two files or more', USAGE);
  if (benchdata === undefined) throw usageError('merge needs -benchdata, the file to write', USAGE);
  const { startMs, seconds } = await mergeRuns(words, benchdata);
  const shared = `the ${formatSpan(seconds * 1000)} that they share from ${new Date(startMs).toISOString()}`;
  io.stderr.write(`Merged ${plural(words.length, 'run')} into ${printable(benchdata)}, over ${shared}.\n`);
  return ExitStatus.done;
}
