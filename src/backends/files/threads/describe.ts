import { constants, fstatSync, openSync, readFileSync, realpathSync, statfsSync, statSync } from 'node:fs';
import type { FileSystem } from '../../admin.ts';

/** Each host that mounts one of these has its own. */
const LOCAL = /^(ext[234]|xfs|btrfs|f2fs|zfs|tmpfs|ramfs|overlay|vfat|exfat)$/;

/** The folder stays open for the thread's life, so that nobody unmounts it and leaves the load on the disk beneath. */
export function describeFolder(path: string): FileSystem {
  const { dev } = fstatSync(openSync(path, constants.O_RDONLY | constants.O_DIRECTORY));
  const realPath = realpathSync(path);
  const { type = 'unknown', source = '' } = mountOf(realPath) ?? {};
  const { bavail, bsize } = statfsSync(path);
  const host = LOCAL.test(type) ? textOf('/proc/sys/kernel/random/boot_id').trim() : null;
  return {
    type,
    source: source.slice(0, 500),
    realPath,
    isRootDisk: dev === statSync('/').dev,
    freeBytes: bavail * bsize,
    host,
  };
}

/** The last mount over the longest part of the path is the one that shows. */
function mountOf(path: string): { type: string; source: string } | undefined {
  const mounts = textOf('/proc/self/mountinfo')
    .split('\n')
    .flatMap((line) => {
      const [, point, type = '', source = ''] = /^(?:\S+ ){4}(\S+) .* - (\S+) (\S*)/.exec(line) ?? [];
      return point === undefined
        ? []
        : [{ point: unescaped(point).replace(/\/?$/, '/'), type, source: unescaped(source) }];
    });
  return mounts
    .filter(({ point }) => `${path}/`.startsWith(point))
    .sort((a, b) => a.point.length - b.point.length)
    .at(-1);
}

function unescaped(field: string): string {
  return field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
}

/** Only Linux has these files. */
function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
