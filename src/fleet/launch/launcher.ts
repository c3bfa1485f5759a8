import { usageError } from '../../errors.ts';
import type { Environment } from '../../plan/plan.ts';
import type { Launcher } from '../fleet.ts';
import { agentsLauncher } from './agents.ts';
import { ansibleEngine } from './ansible.ts';
import type { Engine } from './engine.ts';
import { listedHosts, readInventory } from './inventory.ts';
import { kubernetesEngine } from './kubernetes.ts';
import { localEngine } from './local.ts';
import { jobOf, sampleManifest } from './manifest.ts';
import type { LaunchSettings } from './options.ts';
import { advertisedUrl, receiveFleet } from './reception.ts';
import { slurmEngine } from './slurm.ts';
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
  const prepare = engineOf(settings, env);
  return {
    local: flag === 'local',
    carriesAccess: true,
    launch: async (request) => receiveFleet(await prepare(request.signal), reception, request),
  };
}

/** The YAML that `-print` asks for. */
export function manifestOf(settings: LaunchSettings, { hostname }: Surroundings): string | undefined {
  if (!settings.print) return undefined;
  engineFlag(settings);
  return sampleManifest(jobOf(settings), advertisedUrl(settings, hostname, settings.listen?.port ?? 0));
}

/** The address of the inventory's first `target_hosts` entry, where AIStore's composer expects a gateway. */
export async function gatewayOf({ inventory }: LaunchSettings, { env }: Surroundings): Promise<string | undefined> {
  return inventory === undefined ? undefined : (await readInventory(inventory, env)).gateway;
}

function engineOf(settings: LaunchSettings, env: Environment): (signal: AbortSignal) => Promise<Engine> {
  const { local, slurm, inventory, hosts } = settings;
  if (local !== undefined) return async () => localEngine(local, env);
  if (slurm !== undefined) return async () => slurmEngine(slurm, settings, env);
  if (inventory !== undefined) {
    return async (signal) =>
      ansibleEngine((await readInventory(inventory, env, signal)).select(settings.group), settings, env);
  }
  if (hosts !== undefined) {
    const listed = listedHosts(hosts);
    return async () => ansibleEngine(listed, settings, env);
  }
  const job = jobOf(settings);
  return async () => kubernetesEngine(job, env);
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
  if ((flag === 'inventory' || flag === 'hosts') && settings['tls-cert'] && !settings.advertise)
    throw usageError('the links run through SSH, and need no -tls-cert', 'Leave it out, or give -advertise too.');
  return flag;
}
