import { usageError } from '../../errors.ts';
import { SHARE_FLAGS } from '../../operations/index.ts';
import type { PlanDraft } from '../../plan/plan.ts';
import type { LoadSettings } from './load-table.ts';

/** What the other kinds of operation leave. */
export function getPercentOf(settings: LoadSettings): number {
  return SHARE_FLAGS.reduce((left, flag) => left - Reflect.get(settings, flag), 100);
}

export function planMix(settings: LoadSettings): Pick<PlanDraft['load'], 'getPercent' | 'updatePercent' | 'delete'> {
  const { pctput, pctdelete, objects } = settings;
  const deleteExisting = settings['delete-existing'] ?? false;
  const getPercent = getPercentOf(settings);
  if (getPercent < 0) {
    throw usageError(
      `-${SHARE_FLAGS.slice(0, -1).join(', -')} and -${SHARE_FLAGS.at(-1)} add up to ${100 - getPercent}`,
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
  const updatePercent = getPercent === 0 ? 0 : settings.pctupdate;
  return { getPercent, updatePercent, delete: { existing: pctdelete > 0 && deleteExisting } };
}
