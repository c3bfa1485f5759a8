import type { RunResult, RunStart, SettingChange, Sink } from '../../engine/sink.ts';
import type { Snapshot } from '../../metrics/snapshot.ts';
import type { Plan } from '../../plan/plan.ts';
import { totalsReport } from '../json/report.ts';
import { settingsOf } from '../settings.ts';
import { changeLine, endLine, headLine, tickLine, warningLine } from './benchdata-format.ts';
import { checkResultFile, resultFileSink } from './result-file.ts';

/** Saves the run as it goes. The file is checked now, and left alone until the load starts. */
export async function benchdataSink(path: string, plan: Plan, warn: (text: string) => void): Promise<Sink> {
  await checkResultFile(path, plan);
  let events: Sink = {};
  const lines = (write: (text: string) => void): Sink => {
    // What comes before the head waits for it, and nothing may follow the end.
    let early: string[] | undefined = plan.warnings.map(warningLine);
    let hasEnded = false;
    const add = (line: string): void => void (early ? early.push(line) : hasEnded || write(line));
    events = {
      say: (level: string, text: string): void => void (level === 'warning' && add(warningLine(text))),
      changed: (change: SettingChange): void => add(changeLine(change)),
    };
    return {
      start({ plan, loaders }: RunStart): void {
        write([headLine(settingsOf(plan, loaders)), ...(early ?? [])].join(''));
        early = undefined;
      },
      tick: (second: Snapshot): void => write(tickLine(second)),
      finish(result: RunResult): void {
        hasEnded = true;
        write(endLine(totalsReport(result)));
      },
    };
  };
  return { ...resultFileSink(path, lines, warn), ...events };
}
