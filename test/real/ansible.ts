import { scratch } from '../fleet/launching.ts';
import { findServer } from './peers.ts';

export const [SSH_CONFIG, INVENTORY] = findServer('sshd', 'SSH_CONFIG', 'INVENTORY') ?? [];

/** Every directory that Ansible writes to, here and on the hosts, lies in `directory`. */
export function ansibleEnv(directory) {
  const HOME = scratch();
  return {
    HOME,
    XDG_RUNTIME_DIR: HOME,
    TMPDIR: directory,
    ANSIBLE_REMOTE_TEMP: directory,
    ANSIBLE_SSH_COMMON_ARGS: `-F ${SSH_CONFIG}`,
  };
}
