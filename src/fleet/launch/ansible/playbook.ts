import { stringify } from 'yaml';
import type { Selection } from './inventory.ts';

export const BUNDLE_FILE = 'loader.mjs';

/** Sharing a connection would leave the tunnel, and an ssh process, behind. Of two values, ssh takes the first. */
const OWN_CONNECTION = '-o ControlPath=none -o ExitOnForwardFailure=yes';
const KEEP_ALIVE = '-o ServerAliveInterval=5 -o ServerAliveCountMax=4';
const USERS_SSH_ARGUMENTS =
  "ansible_ssh_args | default(lookup('config', 'ssh_args', plugin_type='connection', plugin_name='ssh'))";

export interface Place {
  /** For `loader`. */
  readonly args: readonly string[];
  /** ssh's RemoteForward: where the host listens, and where that leads. */
  readonly tunnel: string | undefined;
}

/**
 * The last task lasts as long as the loader. Ansible's `script` copies a file, runs it and removes it, and unlike
 * its other modules needs no Python on the host.
 */
export function playbook({ group, hosts }: Selection, places: readonly Place[]): string {
  const byHost = places.map(({ args, tunnel }, index) => [
    hosts[index]?.alias,
    { args: args.map(shellWord).join(' '), ssh: tunnel ? `-o ${shellWord(`RemoteForward=${tunnel}`)}` : '' },
  ]);
  const place = 'loader_places[inventory_hostname]';
  const keepUsersArguments = {
    name: "Note the user's own SSH arguments",
    'ansible.builtin.set_fact': { loader_users_ssh: `{{ ${USERS_SSH_ARGUMENTS} }}` },
  };
  const task = {
    name: 'Run the loader',
    'ansible.builtin.script': {
      cmd: `${BUNDLE_FILE} {{ ${place}.args }}`,
      executable: "{{ lookup('env', 'LOADER_FLEET_NODE') | quote }}",
    },
    vars: { ansible_ssh_args: `${OWN_CONNECTION} {{ ${place}.ssh }} {{ loader_users_ssh }} ${KEEP_ALIVE}` },
  };
  const play = {
    hosts: group,
    gather_facts: false,
    become: false,
    any_errors_fatal: false,
    strategy: 'linear',
    vars: { loader_places: Object.fromEntries(byHost) },
    tasks: [keepUsersArguments, task],
  };
  return stringify([play], { version: '1.1', lineWidth: 0 });
}

function shellWord(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
