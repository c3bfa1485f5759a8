import { compareRuns } from '../../analysis/compare/compare.ts';
import { comparisonText } from '../../analysis/compare/comparison-text.ts';
import { readRun } from '../../analysis/read-run.ts';
import { usageError } from '../../errors.ts';
import { Screen } from '../../sinks/terminal/screen.ts';
import { command } from '../command.ts';
import { CMP_TABLE } from './options.ts';

export const run = command(CMP_TABLE, async ({ json }, words, io) => {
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
});
