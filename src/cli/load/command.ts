import type { RunContext, RunOutcome } from '../../engine/run.ts';
import { ExitStatus, usageError } from '../../errors.ts';
import { configurePlan } from '../../frontends/config/configured-plan.ts';
import type { Flags } from '../../frontends/config/keys.ts';
import { resolve } from '../../frontends/config/layers.ts';
import { LOAD_TABLE } from '../../frontends/flags/load-table.ts';
import { loaderIdentity } from '../../frontends/flags/naming.ts';
import { parseCommandLine, readSettings } from '../../plan/option-table.ts';
import type { Plan } from '../../plan/plan.ts';
import { answer } from '../command.ts';
import type { Io } from '../io.ts';
import { configuredContext, withRunContext } from './run-context.ts';
import { isScenario, LOAD_OR_SCENARIO_TABLE } from './scenario-options.ts';
import type { StageRunner } from './scenario-run.ts';
import { WORKLOAD_TABLES, withWorkloadFlag } from './workload-tables.ts';

const ON_THIS_MACHINE: StageRunner = {
  scope: 'loader',
  check({ loaders }): void {
    if (loaders === null || loaders === 1) return;
    throw usageError(`${loaders} loaders need the composer`, `Run: loader compose -local=${loaders} -scenario=FILE`);
  },
  run: ({ plan }, context) => runHere(plan, context),
};

export async function run(args: readonly string[], io: Io): Promise<ExitStatus> {
  const { flags, asks } = parseCommandLine(LOAD_OR_SCENARIO_TABLE, withWorkloadFlag(args));
  return asks ? answer(asks, WORKLOAD_TABLES.get(args[0] ?? '') ?? LOAD_TABLE, io) : runFlags(flags, io);
}

export async function runFlags(flags: Flags, io: Io): Promise<ExitStatus> {
  const configured = await configuredContext(io, io.hostname);
  if (isScenario(flags)) return (await import('./scenario-run.ts')).runScenario(flags, configured, ON_THIS_MACHINE, io);
  if (readSettings(LOAD_TABLE, flags).getloaderid) {
    const { used } = resolve(flags, io.env, configured.config, io.hostname);
    const settings = readSettings(LOAD_TABLE, Object.fromEntries(used.map(({ key, text }) => [key, text])));
    io.stdout.write(`0x${loaderIdentity(settings).id.toString(16)}\n`);
    return ExitStatus.done;
  }
  const { plan, note } = await configurePlan(flags, configured);
  if (note) io.stderr.write(`${note}\n`);
  return (await withRunContext(plan, io, 'loader', (context) => runHere(plan, context))).exitStatus;
}

async function runHere(plan: Plan, context: RunContext): Promise<RunOutcome> {
  return (await import('../../engine/run.ts')).runPlan(plan, context);
}
