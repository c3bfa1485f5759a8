import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { messageOf, usageError } from '../../../errors.ts';
import { expandHosts, MOST_HOSTS } from '../../../plan/host-list.ts';
import type { Environment } from '../../../plan/plan.ts';
import { quote } from '../../../plan/user-text.ts';
import { formatCount } from '../../../text/format.ts';
import { hostAndPort } from '../address.ts';
import { outputOf } from '../child.ts';

const MAX_INVENTORY_BYTES = 16 * 2 ** 20;
const PLAIN_NAME = /^[\w:][\w.:@-]{0,252}$/;

export interface AnsibleHost {
  /** As the user knows it. */
  readonly name: string;
  /** As Ansible knows it. */
  readonly alias: string;
  /** Ansible runs it on this machine, with no SSH. */
  readonly isLocal: boolean;
}

export interface Selection {
  /** A path, or an inventory to write out. */
  readonly inventory: string | object;
  readonly group: string;
  readonly hosts: readonly AnsibleHost[];
}

export interface Inventory {
  readonly gateway: string | undefined;
  select(group: string): Selection;
}

type Listing = Readonly<Record<string, { hosts?: string[]; children?: string[] } | undefined>> & {
  readonly _meta?: { readonly hostvars?: Readonly<Record<string, Readonly<Record<string, unknown>>>> };
};

/** Ansible reads the file, so every format and plugin of its own works. */
export async function readInventory(file: string, env: Environment, signal?: AbortSignal): Promise<Inventory> {
  const path = resolve(file);
  let listing: Listing;
  try {
    const facts = await stat(path);
    if (!facts.isDirectory() && !facts.isFile()) throw new Error('it is neither a file nor a directory');
    if (facts.size > MAX_INVENTORY_BYTES) throw new Error('it is larger than 16 MiB');
    const strict = { ANSIBLE_INVENTORY_ANY_UNPARSED_IS_FAILED: 'true', ANSIBLE_VERBOSITY: '0', ...PLAIN_OUTPUT };
    const settings = { env: { ...env, ...strict }, failure: 'ansible-inventory failed', signal };
    listing = JSON.parse(await outputOf(['ansible-inventory', `--inventory=${path}`, '--list'], settings));
  } catch (error) {
    throw usageError(
      `cannot read -inventory=${file}: ${messageOf(error)}`,
      'It takes ansible-core on this machine, and an inventory in YAML or INI, saved as UTF-8 with no byte-order mark.',
    );
  }
  const variablesOf = (host: string): Readonly<Record<string, unknown>> => listing._meta?.hostvars?.[host] ?? {};

  function membersOf(group: string): string[] {
    const { hosts = [], children = [] } = listing[group] ?? {};
    return [...new Set([...hosts, ...children.flatMap(membersOf)])];
  }

  function select(group: string): Selection {
    const names = membersOf(group);
    if (names.length === 0)
      throw usageError(`${file} has no hosts in the group ${group}`, 'Add that group, or give -group=all.');
    if (names.length > MOST_HOSTS) throw usageError(`${file} has more than ${formatCount(MOST_HOSTS)} hosts`);
    const odd = names.find((name) => typeof name !== 'string' || !PLAIN_NAME.test(name));
    if (odd !== undefined) throw usageError(`${file} has a host called ${quote(String(odd))}`, 'Give it a plain name.');
    const isLocal = (name: string): boolean => /(^|\.)local$/.test(String(variablesOf(name).ansible_connection));
    return { inventory: path, group, hosts: names.map((name) => ({ name, alias: name, isLocal: isLocal(name) })) };
  }

  const [target] = membersOf('target_hosts');
  return { gateway: target && String(variablesOf(target).ansible_host ?? target), select };
}

export const PLAIN_OUTPUT = { ANSIBLE_NOCOLOR: 'true', ANSIBLE_FORCE_COLOR: 'false', ANSIBLE_NOCOWS: 'true' };

/** Each entry gets an alias, so that a host that is named twice runs two loaders. */
export function listedHosts(list: string): Selection {
  const entries = expandHosts(list).map((name, index) => {
    const [, user, rest = name] = /^(\w[\w.-]*)@(.*)$/.exec(name) ?? [];
    const address = hostAndPort.parse(rest);
    if (address === undefined) throw usageError(`${quote(name)} in -hosts is not a host`, 'Write [USER@]HOST[:PORT].');
    const variables = { ansible_host: address.host, ansible_port: address.port, ansible_user: user };
    return { name, alias: `loader-${index}`, isLocal: false, variables };
  });
  const hosts = Object.fromEntries(entries.map(({ alias, variables }) => [alias, variables]));
  return { inventory: { all: { hosts } }, group: 'all', hosts: entries };
}
