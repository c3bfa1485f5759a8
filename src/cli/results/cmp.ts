import { compareRuns } from '../../analysis/compare/compare.ts';
import { comparisonText } from '../../analysis/compare/comparison-text.ts';
import { readRun } from '../../analysis/read-run.ts';
import { ExitStatus, usageError } from '../../errors.ts';
import { parseCommandLine } from '../../plan/command-line.ts';
import { readSettings } from '../../plan/option-table.ts';
import { Screen } from '../../sinks/terminal/screen.ts';
import type { Io } from '../io.ts';
import { answer } from '../request.ts';
import { CMP_TABLE } from './options.ts';

export async function run(args: readonly string[], io: Io): Promise<ExitStatus> {
  const { flags, words, asks } = parseCommandLine(CMP_TABLE, args);
  if (asks) return answer(asks, CMP_TABLE, io);
  const { json } = readSettings(CMP_TABLE, flags);
  const [before, after] = words;
  if (before === undefined || after === undefined || words.length > 2) {
    throw usageError(
      `cmp takes two files, not ${words.length}`,
      'Save runs with -benchdata, then: loader cmp BEFORE AFTER',
    );
  }
  const comparison = compareRuns(
    { ...(await readRun(before)), name: before },
    { ...(await readRun(after)), name: after },
  );
  const paint = new Screen(io.stdout, io.stderr, io.env).painter('stdout');
  io.stdout.write(json ? `${JSON.stringify(comparison, null, 2)}\n` : comparisonText(comparison, paint));
  return ExitStatus.done;
}
