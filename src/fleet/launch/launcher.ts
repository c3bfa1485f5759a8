import { usageError } from '../../errors.ts';
import type { Environment } from '../../plan/plan.ts';
import type { Launcher } from '../fleet.ts';
import { agentsLauncher } from './agents.ts';
import type { Engine } from './engine.ts';
import { localEngine } from './local.ts';
import type { LaunchSettings } from './options.ts';
import { receiveFleet } from './reception.ts';
import { tokenOfRun } from './token.ts';

interface Surroundings {
  readonly env: Environment;
  readonly hostname: string;
}

const ENGINES = ['local', 'inventory', 'hosts', 'slurm', 'kubernetes', 'agents'] as const;
type EngineFlag = (typeof ENGINES)[number];
const DIALLING_IN: readonly EngineFlag[] = ENGINES.filter((flag) => flag !== 'agents');

/** The flags that only some engines read. */
const READERS: Partial<Record<keyof LaunchSettings, readonly EngineFlag[]>> = {
  group: ['inventory'],
  node: ['inventory', 'hosts', 'slurm'],
  'srun-arg': ['slurm'],
  image: ['kubernetes'],
  namespace: ['kubernetes'],
  print: ['kubernetes'],
  listen: DIALLING_IN,
  advertise: DIALLING_IN,
  'tls-cert': DIALLING_IN,
  'tls-key': DIALLING_IN,
  tls: ['agents'],
};

/** Checks the flags, and starts nothing. */
export function chooseLauncher(settings: LaunchSettings, { env, hostname }: Surroundings): Launcher {
  const flag = engineFlag(settings);
  if (settings.agents !== undefined) return agentsLauncher(settings.agents, settings, env);
  const reception = { settings, hostname, token: tokenOfRun(env) };
  const prepare = engineOf(settings, { env, hostname });
  return {
    local: flag === 'local',
    carriesAccess: true,
    launch: async (request) => receiveFleet(await prepare(), reception, request),
  };
}

/** The YAML that `-print` asks for. */
export function manifestOf(settings: LaunchSettings, _: Surroundings): string | undefined {
  if (!settings.print) return undefined;
  engineFlag(settings);
  throw usageError('-print is not available yet');
}

function engineOf(settings: LaunchSettings, { env }: Surroundings): () => Promise<Engine> {
  const { local } = settings;
  if (local !== undefined) return async () => localEngine(local, env);
  throw usageError('this engine is not available yet');
}

function engineFlag(settings: LaunchSettings): EngineFlag {
  const [flag, second] = ENGINES.filter((each) => settings[each] !== undefined);
  if (flag === undefined)
    throw usageError('nothing says where to start the loaders', `Give one of -${ENGINES.join(', -')}, as in -local=2.`);
  if (second) throw usageError(`-${flag} and -${second} are two ways to launch`, 'Give only one.');
  for (const [name, readers] of Object.entries(READERS)) {
    if ((settings.given as ReadonlySet<string>).has(name) && !readers.includes(flag))
      throw usageError(`-${name} does nothing with -${flag}`, `It goes with -${readers.join(', -')}.`);
  }
  if (flag !== 'agents' && settings['tls-ca'] && !settings['tls-cert'])
    throw usageError('the composer has no certificate for -tls-ca to vouch for', 'Give -tls-cert and -tls-key too.');
  return flag;
}
