import { usageError } from '../errors.ts';
import { formatCount } from '../text/format.ts';
import type { LoadSettings } from './options/load.ts';
import { planMultipart } from './parts.ts';
import type { Objects, Shards, Target } from './plan.ts';

const DEFAULT_FILE_SIZES = [1024, 1024 ** 2] as const;

export function planObjects(settings: LoadSettings, target: Target, warn: (text: string) => void): Objects {
  const sizes = settings['size-dist'];
  const [minSize, maxSize] = sizeRange(settings);
  if (minSize > maxSize) {
    throw usageError(
      `-minsize (${formatCount(minSize)} bytes) is more than -maxsize (${formatCount(maxSize)} bytes)`,
      'Swap them, or make them equal for objects of one size.',
    );
  }
  const { readertype } = settings;
  const source = readertype === 'file' || readertype === 'tar' ? readertype : 'memory';
  const objects: Omit<Objects, 'multipart'> = {
    minSize,
    maxSize,
    sizes,
    compressRatio: settings['compress-ratio'],
    dedupeRatio: settings['dedupe-ratio'],
    checksum: settings['cksum-type'],
    source,
    shards: planShards(settings, maxSize),
  };
  return { ...objects, multipart: planMultipart(settings, target, objects, warn) };
}

function sizeRange({ minsize, maxsize, given, 'size-dist': sizes }: LoadSettings): [number, number] {
  if (sizes.shape !== 'weighted') {
    return [
      given.has('minsize') ? minsize : Math.min(minsize, maxsize),
      given.has('maxsize') ? maxsize : Math.max(minsize, maxsize),
    ];
  }
  if (given.has('minsize') || given.has('maxsize')) {
    throw usageError('-size-dist names the sizes itself', 'Drop -minsize and -maxsize.');
  }
  const all = sizes.choices.map(({ size }) => size);
  return [Math.min(...all), Math.max(...all)];
}

function planShards(settings: LoadSettings, maxSize: number): Shards {
  const { 'arch.minsize': least, 'arch.maxsize': most, 'arch.num-files': files, 'arch.pct': percent } = settings;
  const [minFileSize, maxFileSize] = least || most ? [least, most || least] : DEFAULT_FILE_SIZES;
  if (minFileSize > maxFileSize) throw usageError('-arch.minsize is more than -arch.maxsize', 'Swap them.');
  if (percent > 0 && files * Math.min(minFileSize, maxSize) > maxSize) {
    throw usageError(
      `${formatCount(files)} files of at least ${formatCount(minFileSize)} bytes do not fit in -maxsize`,
      'Raise -maxsize, or lower -arch.num-files or -arch.minsize.',
    );
  }
  // A shard's files add up to no more than -maxsize.
  const room = Math.max(1, Math.floor(maxSize / (files || 1)));
  return {
    percent,
    format: settings['arch.format'],
    files: files || null,
    minFileSize: Math.min(minFileSize, room),
    maxFileSize: Math.min(maxFileSize, room),
    prefix: settings['arch.prefix'] ?? '',
  };
}
