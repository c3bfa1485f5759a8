import { usageError } from '../errors.ts';
import { formatCount } from '../text/format.ts';
import type { LoadSettings } from './options/load.ts';
import type { Objects, Reads, Target } from './plan.ts';

const LARGEST_S3_PUT = 5 * 1024 ** 3;

export function planObjects(settings: LoadSettings, { api }: Target): Objects {
  const { minsize, maxsize, given } = settings;
  const minSize = given.has('minsize') ? minsize : Math.min(minsize, maxsize);
  const maxSize = given.has('maxsize') ? maxsize : Math.max(minsize, maxsize);
  if (minSize > maxSize) {
    throw usageError(
      `-minsize (${formatCount(minSize)} bytes) is more than -maxsize (${formatCount(maxSize)} bytes)`,
      'Swap them, or make them equal for objects of one size.',
    );
  }
  if (api === 's3' && settings.pctput > 0 && maxSize > LARGEST_S3_PUT) {
    const flag = given.has('maxsize') ? '-maxsize' : '-minsize';
    throw usageError(`${flag} is over 5GiB, the most that S3 takes in one PUT`, `Lower ${flag}.`);
  }
  return { minSize, maxSize, checksum: settings['cksum-type'] };
}

export function planReads(settings: LoadSettings, warn: (text: string) => void): Reads {
  const { readoff, readlen, skiplist, filelist, verifyhash = false } = settings;
  if (skiplist && filelist) warn('-skiplist is ignored beside -filelist.');
  else if (skiplist && settings.pctput < 100) {
    throw usageError(
      '-skiplist is only for runs that never read',
      'Add -pctput=100, or name the objects with -filelist.',
    );
  }
  if (!Number.isSafeInteger(readoff + readlen)) throw usageError('-readoff and -readlen must add up to less than 8PiB');
  const range = readoff || readlen ? { offset: readoff, length: readlen || null } : null;
  if (range && verifyhash) {
    throw usageError(
      "-verifyhash cannot check a range: a reply carries the whole object's checksum",
      'Drop -verifyhash, or -readoff and -readlen.',
    );
  }
  return {
    skipList: Boolean(skiplist && !filelist),
    unique: settings.uniquegets,
    permShuffleMax: settings['perm-shuffle-max'],
    range,
    verifyHash: verifyhash,
  };
}
