import { LoaderError, usageError } from '../errors.ts';
import { buildPlan, type PlanContext } from '../plan/build-plan.ts';
import type { Plan } from '../plan/plan.ts';
import { printable } from '../text/format.ts';
import type { Flags } from './keys.ts';
import { type Resolution, resolve, type Setting, SHARED_VARIABLES } from './layers.ts';
import { type StoredConfig, storedHost } from './stored.ts';

export interface ConfiguredContext extends PlanContext {
  readonly config: StoredConfig;
  /** Whose overrides apply. Unset for a composer, which runs no load itself. */
  readonly host?: string;
  /** The `ip` among the fleet's values, if it came from an inventory and not from the file. */
  readonly gateway?: string;
}

export interface ConfiguredPlan {
  readonly plan: Plan;
  /** One line that tells what the command line does not show, if there is any such thing. */
  readonly note: string | undefined;
  /** The same run with a host's overrides, and whether they leave its threads to its cores. */
  settingsOf(host: string): { readonly plan: Plan; readonly threadPerCore: boolean };
}

/** Without one of these, the load would go to another place, so they never give way to mend a clash. */
const PLACE_KEYS = ['ip', 'port', 's3endpoint', 'embedded', 'bucket', 'provider', 'subdir', 's3profile', 'filelist'];

/** A Plan from the flags, with the environment and the configuration file beneath them. */
export function configurePlan(flags: Flags, context: ConfiguredContext): ConfiguredPlan {
  const { env, config } = context;
  const { plan, ...resolution } = settle(resolve(flags, env, config, context.host), context);
  const bucket = resolution.used.find(({ key, source }) => key === 'bucket' && source !== 'flag');
  if (bucket && plan.cleanup.scope === 'all') {
    throw usageError(
      `this clean-up would empty ${bucket.text}, which only ${bucket.origin ?? config.path} names`,
      `If you mean that, say so with -bucket=${bucket.text}.`,
    );
  }
  const settingsFor = (host: string): ReturnType<ConfiguredPlan['settingsOf']> => {
    const { used, plan: own } = settle(resolve(flags, env, config, host), { ...context, warn: () => {} });
    const { target, load, stats } = own;
    if (target.api !== plan.target.api) {
      throw usageError(`${host} is set to use another API than the fleet`, `See "loader config show -host=${host}".`);
    }
    const { workers, threads } = load;
    return {
      plan: {
        ...plan,
        target,
        load: { ...plan.load, workers, threads },
        stats: { ...plan.stats, statsd: stats.statsd },
      },
      threadPerCore: !used.some(({ key }) => key === 'threads'),
    };
  };
  const hosts = new Map(
    [...(context.host === undefined ? config.hosts.keys() : [])].map((host) => [host, settingsFor(host)]),
  );
  const inherited = { plan, threadPerCore: !resolution.used.some(({ key }) => key === 'threads') };
  return {
    plan,
    note: noteOf(resolution, context),
    settingsOf: (host) => hosts.get(storedHost(config, host) ?? '') ?? inherited,
  };
}

/** Drops, weakest first, the inherited values that the load's own checks object to, so no clash is listed twice. */
function settle({ used, lost }: Resolution, context: ConfiguredContext): Resolution & { plan: Plan } {
  try {
    return { used, lost, plan: planOf(used, context) };
  } catch (error) {
    if (!(error instanceof LoaderError)) throw error;
    const named = [...error.message.matchAll(/(?<![\w"])-([a-z][\w.-]*\w)/g)].map(([, key]) => key);
    const loser = used.findLast(
      ({ key, source }) => source !== 'flag' && named.includes(key) && !PLACE_KEYS.includes(key),
    );
    if (loser) return settle({ used: used.filter((each) => each !== loser), lost: [...lost, loser] }, context);
    const hint = [error.hint, noteOf({ used, lost: [] }, context)].filter(Boolean).join(' ');
    throw new LoaderError(error.message, hint || undefined, error.exitStatus);
  }
}

function planOf(used: readonly Setting[], context: PlanContext): Plan {
  const env = { ...context.env, ...Object.fromEntries(Object.keys(SHARED_VARIABLES).map((name) => [name, undefined])) };
  const flags: Record<string, Flags[string]> = {};
  const hasPort = used.some(({ key, source }) => key === 'port' && source !== 'flag');
  for (const setting of used) {
    // The load reads a shared variable itself, and so names it in its errors.
    if (isShared(setting) && !hasPort) env[setting.origin as string] = String(setting.text);
    else if (!isShared(setting) || setting.key === 'ip') flags[setting.key] = setting.text;
  }
  return buildPlan(flags, { ...context, env });
}

function isShared({ origin = '', source }: Setting): boolean {
  return source === 'environment' && Object.hasOwn(SHARED_VARIABLES, origin);
}

function noteOf({ used, lost }: Resolution, { config, host, gateway }: ConfiguredContext): string | undefined {
  const spell = (setting: Setting): string => {
    if (isShared(setting)) return String(setting.origin);
    return `${setting.source === 'environment' ? setting.origin : setting.key}=${setting.text}`;
  };
  const sentence = (lead: string, words: readonly string[]): string[] =>
    words.length > 0 ? [`${lead}: ${words.join(' ')}.`] : [];
  const isGateway = ({ key, source }: Setting): boolean => gateway !== undefined && key === 'ip' && source === 'fleet';
  const stored = used.filter((setting) => ['host', 'fleet'].includes(setting.source) && !isGateway(setting));
  const variables = used.filter((setting) => setting.source === 'environment' && !isShared(setting));
  // That a flag replaces a stored value of its own name needs no remark.
  const overruled = lost
    .filter((loser) => !isGateway(loser))
    .filter((loser) => (isShared(loser) ? loser.key !== 's3profile' : !used.some(({ key }) => key === loser.key)));
  const sentences = [
    ...sentence(`From ${config.path}`, stored.map(spell)),
    ...sentence("From the inventory's target_hosts", used.filter(isGateway).map(spell)),
    ...sentence('From the environment', variables.map(spell)),
    ...sentence('Overruled', overruled.map(spell)),
    ...sentence('Hosts with values of their own', host === undefined ? [...config.hosts.keys()] : []),
  ];
  return printable(sentences.join(' ')) || undefined;
}
