import { usageError } from '../errors.ts';
import type { LoadSettings } from './options/load.ts';
import type { Load, Target } from './plan.ts';

const MOST_S3_KEYS = 1000;

type Mix = Omit<Load, 'workers' | 'threads' | 'seed' | 'contentSeed' | 'seedFromClock' | 'round'>;

/** What the other kinds of operation leave. */
export function getPercentOf({ pctput, pctstat, pctlist, pctdelete }: LoadSettings): number {
  return 100 - pctput - pctstat - pctlist - pctdelete;
}

export function planMix(settings: LoadSettings, { api }: Target): Mix {
  const { pctput, pctstat, pctlist, pctdelete, batch, objects, 'max-keys': pageSize } = settings;
  const deleteExisting = settings['delete-existing'] ?? false;
  const getPercent = getPercentOf(settings);
  if (getPercent < 0) {
    throw usageError(
      `-pctput, -pctstat, -pctlist and -pctdelete add up to ${100 - getPercent}`,
      'Keep them within 100. GETs take the rest.',
    );
  }
  if (pctdelete > 0 && pctput === 0 && objects === 0 && !deleteExisting) {
    throw usageError(
      '-pctdelete takes only what this run writes, and it writes nothing',
      'Add -pctput or -objects. To delete older objects too, add -delete-existing.',
    );
  }
  const clash =
    pctdelete > 0 && (['epochs', 'pctupdate', 'arch.list', 'arch.pct'] as const).find((flag) => settings[flag]);
  if (clash)
    throw usageError(`-pctdelete cannot go with -${clash}, which needs its objects to stay`, 'Drop one of them.');
  const source = objects > 0 && (['filelist', 'delete-existing'] as const).find((flag) => settings[flag]);
  if (source)
    throw usageError(
      `-objects cannot go with -${source}: the load uses only the data set that it wrote`,
      'Drop one of them.',
    );
  if (api === 's3' && Math.max(batch, pageSize) > MOST_S3_KEYS) {
    throw usageError(
      'S3 takes at most 1,000 keys in one call',
      `Lower ${batch > MOST_S3_KEYS ? '-batch' : '-max-keys'}.`,
    );
  }
  return {
    putPercent: pctput,
    getPercent,
    updatePercent: getPercent === 0 ? 0 : settings.pctupdate,
    statPercent: pctstat,
    list: { percent: pctlist, pageSize },
    delete: { percent: pctdelete, batchSize: batch, existing: pctdelete > 0 && deleteExisting },
    dataSetObjects: objects,
  };
}
