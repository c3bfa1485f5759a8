import { ExitStatus } from '../errors.ts';
import { buildPlan } from '../plan/build-plan.ts';
import { parseCommandLine } from '../plan/command-line.ts';
import { loaderIdentity } from '../plan/naming.ts';
import { readSettings } from '../plan/option-table.ts';
import { LOAD_TABLE } from '../plan/options/load.ts';
import type { Io } from './io.ts';
import { answer } from './request.ts';
import { planContext, withRunContext } from './run-context.ts';

export async function run(args: readonly string[], io: Io): Promise<ExitStatus> {
  const { flags, asks } = parseCommandLine(LOAD_TABLE, args);
  if (asks) return answer(asks, LOAD_TABLE, io);
  const settings = readSettings(LOAD_TABLE, flags);
  if (settings.getloaderid) {
    io.stdout.write(`0x${loaderIdentity(settings).id.toString(16)}\n`);
    return ExitStatus.done;
  }
  const plan = buildPlan(flags, planContext(io));
  const { exitStatus } = await withRunContext(plan, io, 'loader', async (context) => {
    const { runPlan } = await import('../engine/run.ts');
    return runPlan(plan, context);
  });
  return exitStatus;
}
