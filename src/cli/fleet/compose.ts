import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import type { RunContext, RunOutcome } from '../../engine/run.ts';
import { ExitStatus, usageError } from '../../errors.ts';
import { checkFleetPlan, runFleet } from '../../fleet/compose.ts';
import { chooseLauncher, gatewayOf, manifestOf } from '../../fleet/launch/launcher.ts';
import type { LaunchSettings } from '../../fleet/launch/options.ts';
import type { FleetOptions } from '../../fleet/loads/fleet-runner.ts';
import { type ConfiguredContext, configurePlan } from '../../frontends/config/configured-plan.ts';
import { LOAD_TABLE } from '../../frontends/flags/load-table.ts';
import type { PlannedStage } from '../../frontends/scenario/plan-stages.ts';
import { namesFolder } from '../../plan/bucket.ts';
import { expandHosts } from '../../plan/host-list.ts';
import { parseCommandLine, readSettings } from '../../plan/option-table.ts';
import type { Plan } from '../../plan/plan.ts';
import { answer } from '../command.ts';
import { whileAdjustable } from '../config/socket.ts';
import type { Io } from '../io.ts';
import { configuredContext, withRunContext } from '../load/run-context.ts';
import { isScenario, LOAD_OR_SCENARIO_TABLE } from '../load/scenario-options.ts';
import type { StageRunner } from '../load/scenario-run.ts';
import { withWorkloadFlag } from '../load/workload-tables.ts';
import { COMPOSE_TABLE } from './options.ts';

export async function run(args: readonly string[], io: Io): Promise<ExitStatus> {
  const { flags, tail, asks } = parseCommandLine(COMPOSE_TABLE, args);
  if (asks) return answer(asks, COMPOSE_TABLE, io);
  const settings = readSettings(COMPOSE_TABLE, flags);
  const manifest = manifestOf(settings, io);
  if (manifest !== undefined) {
    io.stdout.write(manifest);
    return ExitStatus.done;
  }
  const load = parseCommandLine(LOAD_OR_SCENARIO_TABLE, withWorkloadFlag(tail));
  if (load.asks) return answer(load.asks, LOAD_TABLE, io);
  // A scenario's flags may stand on either side of the "--".
  const variables = [...settings.var, ...[load.flags.var ?? []].flat()];
  const loadFlags = {
    ...(settings.scenario !== undefined && { scenario: settings.scenario }),
    ...load.flags,
    ...(variables.length > 0 && { var: variables }),
  };
  if (!isScenario(loadFlags) && tail.length === 0)
    throw usageError('compose needs a load to run', 'Give its flags after "--", as in: -- -pctput=30');

  const stored = await withInventoryGateway(await configuredContext(io), settings, io);
  // Each second replaces every loader's totals. V8 would let the old ones pile up to four times the live heap.
  setFlagsFromString('--heap-growing-percent=50');
  // Node 24 would also grow the young generation by over 100 MiB.
  setFlagsFromString('--semi-space-growth-factor=1');
  const outputDir = settings['output-dir'];
  const fleet = {
    launcher: chooseLauncher(settings, io),
    env: io.env,
    perLoader: settings['per-loader'] ?? false,
    outputDir,
  };
  const configured = { ...stored, isElsewhere: !fleet.launcher.local };
  const runAdjustable = (plan: Plan, options: FleetOptions, context: RunContext): Promise<RunOutcome> =>
    whileAdjustable(
      io,
      (changes) => context.controls?.adjust(changes),
      () => runFleet(plan, options, context),
    );

  if (isScenario(loadFlags)) {
    const size = knownSize(settings);
    const optionsOf = ({ settingsOf, loaders, label }: PlannedStage): FleetOptions => ({
      ...fleet,
      settingsOf,
      loaders: loaders ?? undefined,
      outputDir: outputDir && join(outputDir, label),
    });
    const runner: StageRunner = {
      scope: 'fleet',
      check(stage): void {
        if (size !== undefined && (stage.loaders ?? 0) > size)
          throw usageError(
            `it wants ${stage.loaders} loaders, and the fleet has ${size}`,
            'Launch more, or ask for fewer.',
          );
        checkFleetPlan(stage.plan, optionsOf(stage));
      },
      run: (stage, context) => runAdjustable(stage.plan, optionsOf(stage), context),
    };
    return (await import('../load/scenario-run.ts')).runScenario(loadFlags, configured, runner, io);
  }

  const { plan, note, settingsOf } = await configurePlan(loadFlags, configured);
  const options = { ...fleet, settingsOf };
  checkFleetPlan(plan, options);
  if (note) io.stderr.write(`${note}\n`);
  return (await withRunContext(plan, io, 'fleet', (context) => runAdjustable(plan, options, context))).exitStatus;
}

/** Only Ansible can count an inventory. */
function knownSize({ local, slurm, kubernetes, hosts, agents }: LaunchSettings): number | undefined {
  const list = hosts ?? agents;
  return list === undefined ? (local ?? slurm ?? kubernetes) : expandHosts(list).length;
}

/** The inventory's first target is the gateway if nothing else names a store, so it goes beneath the stored values. */
async function withInventoryGateway(
  context: ConfiguredContext,
  settings: LaunchSettings,
  io: Io,
): Promise<ConfiguredContext> {
  const { config } = context;
  const ip =
    ['ip', 's3endpoint', 'embedded'].some((key) => key in config.fleet) || namesFolder(config.fleet.bucket)
      ? undefined
      : await gatewayOf(settings, io);
  return ip === undefined
    ? context
    : { ...context, config: { ...config, fleet: { ip, ...config.fleet } }, gateway: ip };
}
