import type { RunResult, RunStart, Sink } from '../engine/sink.ts';
import type { Snapshot } from '../metrics/snapshot.ts';
import type { Plan } from '../plan/plan.ts';
import { endLine, headLine, tickLine } from './benchdata-format.ts';
import { totalsReport } from './report.ts';
import { checkResultFile, resultFileSink } from './result-file.ts';
import { settingsOf } from './settings.ts';

/** Saves the run as it goes. The file is checked now, and left alone until the load starts. */
export async function benchdataSink(path: string, plan: Plan, warn: (text: string) => void): Promise<Sink> {
  await checkResultFile(path, plan);
  let tick: Sink['tick'];
  const lines = (write: (text: string) => void): Sink => {
    tick = (second: Snapshot): void => write(tickLine(second));
    return {
      start: (start: RunStart): void => write(headLine(settingsOf(start.plan))),
      finish: (result: RunResult): void => write(endLine(totalsReport(result))),
    };
  };
  return { ...resultFileSink(path, lines, warn), tick };
}
