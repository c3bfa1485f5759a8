import { usageError } from '../errors.ts';
import { formatBytes } from '../text/format.ts';
import type { LoadSettings } from './options/load.ts';
import { LARGEST_S3_OBJECT, LARGEST_S3_PART, SMALLEST_S3_PART } from './part-limits.ts';
import type { Objects, Target } from './plan.ts';

type Sizes = Omit<Objects, 'multipart'>;

const SINGLE: Objects['multipart'] = { percent: 0, parts: 0 };
/** A tar spends up to 1 KiB on a file's header and padding, and as much again if the name needs an extended header. */
const FILE_OVERHEAD = 2048;

export function planMultipart(
  settings: LoadSettings,
  { api }: Target,
  objects: Sizes,
  warn: (text: string) => void,
): Objects['multipart'] {
  const { pctmultipart: percent, 'multipart-chunks': parts } = settings;
  if (settings.pctput === 0 && settings.objects === 0) return SINGLE;
  if (api === 's3') requireStorable(objects);
  if (percent > 0 && parts === 0) warn('-pctmultipart is ignored without -multipart-chunks.');
  if (percent === 0 && parts > 0) warn('-multipart-chunks is ignored without -pctmultipart.');
  if (percent === 0 || parts === 0) return SINGLE;
  if (writesArchives(objects)) {
    const flag = objects.source === 'tar' ? '-readertype=tar' : '-arch.pct';
    throw usageError(`${flag} cannot go with -pctmultipart: an archive is written as one stream`, 'Drop one of them.');
  }
  if (api === 's3') requireS3Parts(objects, parts);
  return { percent, parts };
}

function writesArchives({ shards, source }: Sizes): boolean {
  return shards.percent > 0 || source === 'tar';
}

function requireStorable(objects: Sizes): void {
  const { maxSize, shards } = objects;
  if (maxSize > LARGEST_S3_OBJECT) {
    throw usageError(`S3 takes no object over ${formatBytes(LARGEST_S3_OBJECT)}`, 'Lower -maxsize.');
  }
  const meanFile = (shards.minFileSize + shards.maxFileSize) / 2;
  const content = shards.files === null ? maxSize : shards.files * shards.maxFileSize;
  const files = shards.files ?? maxSize / meanFile;
  if (writesArchives(objects) && content + files * (FILE_OVERHEAD + shards.prefix.length) > LARGEST_S3_PART) {
    throw usageError(
      'with its headers a shard could pass 5GiB, the most that S3 takes in one PUT',
      'Lower -maxsize, or make the files larger with -arch.minsize.',
    );
  }
}

function requireS3Parts({ minSize, maxSize }: Sizes, parts: number): void {
  if (parts > 1 && minSize < parts * SMALLEST_S3_PART) {
    throw usageError(
      `${parts} parts of a ${formatBytes(minSize)} object are under 5MiB each, the least that S3 takes`,
      `Raise -minsize to ${parts * 5}MiB, or lower -multipart-chunks.`,
    );
  }
  if (maxSize > parts * LARGEST_S3_PART) {
    throw usageError(
      `${parts} parts of a ${formatBytes(maxSize)} object are over 5GiB each, the most that S3 takes`,
      `Raise -multipart-chunks to ${Math.ceil(maxSize / LARGEST_S3_PART)}, or lower -maxsize.`,
    );
  }
}
