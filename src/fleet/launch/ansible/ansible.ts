import { randomInt } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'yaml';
import type { Environment } from '../../../plan/plan.ts';
import { plural } from '../../../text/format.ts';
import { linkUrl } from '../address.ts';
import { causeOf, startChild, withLine } from '../child.ts';
import { type JoinSettings, joinArguments, type LaunchMethod, type StartedLoaders } from '../method.ts';
import type { LaunchSettings } from '../options.ts';
import { installationRoot, packBundle } from './installation.ts';
import { PLAIN_OUTPUT, type Selection } from './inventory.ts';

/** Below the ports that Linux hands out by itself, even after adding a loader's index. */
const FIRST_TUNNEL_PORTS = [12_000, 22_000] as const;
/** Ansible is left to finish even a failed launch: stopped half-way, it would leave its copies on the hosts. */
const FINISH_MS = 30_000;
/** The shell outlives a composer that is killed, and so still removes the directory. */
const RUN_THEN_REMOVE = 'directory=$1; shift; "$@"; status=$?; rm -rf -- "$directory"; exit $status';

export function ansibleMethod(selection: Selection, settings: LaunchSettings, env: Environment): LaunchMethod {
  const { hosts, inventory } = selection;
  const isPrivate = settings.advertise === undefined;

  function placesFor(url: string): Place[] {
    const firstPort = randomInt(...FIRST_TUNNEL_PORTS);
    return hosts.map(({ isLocal }, index) => {
      if (!isPrivate || isLocal) return { args: joinArguments(url, index), tunnel: undefined };
      // A port for each, since two entries may be one machine.
      const port = firstPort + index;
      const tunnel = `127.0.0.1:${port} ${url.replace('ws://', '')}`;
      return { args: joinArguments(linkUrl('127.0.0.1', port, false), index), tunnel };
    });
  }

  async function start({ url, secrets, logger, onExit, onFailure }: JoinSettings): Promise<StartedLoaders> {
    logger.say('info', `Copying the loader to ${plural(hosts.length, 'host')} with Ansible.`);
    const bundle = await packBundle(installationRoot(), secrets);
    const directory = await mkdtemp(join(tmpdir(), 'loader-ansible-'));
    const remove = (): Promise<void> => rm(directory, { recursive: true, force: true });
    const write = async (name: string, text: string): Promise<string> => {
      await writeFile(join(directory, name), text, { mode: 0o600 });
      return join(directory, name);
    };
    try {
      await write(BUNDLE_FILE, bundle);
      const source = typeof inventory === 'string' ? inventory : await write('hosts.json', JSON.stringify(inventory));
      const play = await write('play.yaml', playbook(selection, placesFor(url)));
      const command = ['ansible-playbook', `--inventory=${source}`, `--forks=${hosts.length}`, play];
      const ansible = startChild('sh', ['-c', RUN_THEN_REMOVE, 'sh', directory, ...command], {
        env: { ...env, ...ansibleSettings(directory), LOADER_FLEET_NODE: settings.node ?? 'node' },
        onOutput(line): void {
          const [, alias, result = ''] = /^fatal: \[(\S+)\]: \w+! => (\{.*\})$/.exec(line) ?? [];
          const index = hosts.findIndex((host) => host.alias === alias);
          if (index >= 0) onExit(index, failureIn(result));
        },
      });
      void ansible.ended.then(({ cause }) => onFailure(`Ansible started no fleet: ${cause}`));
      return { stop: () => ansible.stop(FINISH_MS).then(remove) };
    } catch (error) {
      await remove();
      throw error;
    }
  }

  return { hosts: hosts.map(({ name }) => name), isPrivate, start };
}

/** Only what the launch depends on. The rest of the user's ansible.cfg holds. */
function ansibleSettings(directory: string): Environment {
  return {
    ...PLAIN_OUTPUT,
    // Or a host's failure would wait in a buffer until the last host is done.
    PYTHONUNBUFFERED: '1',
    ANSIBLE_LOCAL_TEMP: join(directory, 'tmp'),
    ANSIBLE_STDOUT_CALLBACK: 'default',
    ANSIBLE_CALLBACK_RESULT_FORMAT: 'json',
    ANSIBLE_CALLBACK_FORMAT_PRETTY: 'false',
    ANSIBLE_DISPLAY_FAILED_STDERR: 'false',
    ANSIBLE_VERBOSITY: '0',
    ANSIBLE_KEEP_REMOTE_FILES: 'false',
    ANSIBLE_TASK_TIMEOUT: '0',
    ANSIBLE_SSH_RETRIES: '0',
    // Ansible's default is to look for results a thousand times a second, for the whole of the run.
    ANSIBLE_INTERNAL_POLL_INTERVAL: '0.05',
  };
}

function failureIn(result: string): string {
  try {
    const { rc, msg = '', stdout = '', stderr = '' } = JSON.parse(result);
    const lines = String(rc === undefined ? msg : `${stdout}\n${stderr}`).split(/\r?\n/);
    const words = lines.filter((line) => !/^(Shared c|C)onnection to \S+ closed\.$/.test(line)).reduce(withLine, '');
    if (rc === 127) return `${words} (install Node there, or give -node)`;
    return rc === undefined ? words : causeOf(rc, words);
  } catch {
    return withLine('', result);
  }
}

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
