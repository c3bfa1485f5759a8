import { ExitStatus, usageError } from '../errors.ts';
import { checkFleetPlan, runFleet } from '../fleet/compose.ts';
import { chooseLauncher, manifestOf } from '../fleet/launch/launcher.ts';
import type { LaunchSettings } from '../fleet/launch/options.ts';
import type { FleetOptions } from '../fleet/loads/fleet-site.ts';
import { buildPlan } from '../plan/build-plan.ts';
import { parseCommandLine } from '../plan/command-line.ts';
import { readSettings } from '../plan/option-table.ts';
import { LOAD_TABLE } from '../plan/options/load.ts';
import { COMPOSE_TABLE } from './compose-options.ts';
import type { Io } from './io.ts';
import { answer } from './request.ts';
import { planContext, withRunContext } from './run-context.ts';

export async function run(args: readonly string[], io: Io): Promise<ExitStatus> {
  const { flags, tail, asks } = parseCommandLine(COMPOSE_TABLE, args);
  if (asks) return answer(asks, COMPOSE_TABLE, io);
  const settings = readSettings(COMPOSE_TABLE, flags);
  const manifest = manifestOf(settings as LaunchSettings, io);
  if (manifest !== undefined) {
    io.stdout.write(manifest);
    return ExitStatus.done;
  }
  if (tail.length === 0)
    throw usageError('compose needs a load to run', 'Give its flags after "--", as in: -- -pctput=30');
  const load = parseCommandLine(LOAD_TABLE, tail);
  if (load.asks) return answer(load.asks, LOAD_TABLE, io);
  const plan = buildPlan(load.flags, planContext(io));
  const options: FleetOptions = {
    launcher: chooseLauncher(settings as LaunchSettings, io),
    env: io.env,
    perLoader: settings['per-loader'] ?? false,
    outputDir: settings['output-dir'],
    settingsOf: () => ({ plan, threadPerCore: load.flags.threads === undefined }),
  };
  checkFleetPlan(plan, options);
  const { exitStatus } = await withRunContext(plan, io, 'fleet', (context) => runFleet(plan, options, context));
  return exitStatus;
}
