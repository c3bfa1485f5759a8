import { usageError } from '../errors.ts';
import { getPercentOf } from './mix.ts';
import type { LoadSettings } from './options/load.ts';
import type { Limits, Objects } from './plan.ts';

export function planLimits(settings: LoadSettings, { maxSize }: Objects, warn: (text: string) => void): Limits {
  const { pctput, epochs, maxputs, totalputsize, stoppable } = settings;
  const neverWrites = pctput === 0 && settings.pctupdate === 0;
  const unreachable: string[] = [];
  const limit = (name: 'epochs' | 'maxputs' | 'totalputsize', obstacle: string | false): number | null => {
    if (settings[name] && obstacle) unreachable.push(`-${name} is never reached with ${obstacle}`);
    return obstacle ? null : settings[name] || null;
  };
  const counted = {
    epochs: limit('epochs', getPercentOf(settings) === 0 && (pctput === 100 ? '-pctput=100' : 'no GETs')),
    puts: limit('maxputs', neverWrites && '-pctput=0'),
    putBytes: limit('totalputsize', (neverWrites && '-pctput=0') || (maxSize === 0 && '-maxsize=0')),
  };

  const untimed = settings.given.has('duration')
    ? settings.duration === 0 && Boolean(epochs || totalputsize || (maxputs && !neverWrites) || stoppable)
    : Boolean(epochs || totalputsize);
  if (untimed && !stoppable && Object.values(counted).every((value) => value === null)) {
    throw usageError(`${unreachable.join(', and ')}, so the run would never end`, 'Change that, or give a -duration.');
  }
  for (const reason of unreachable) warn(`${reason}, so it is ignored.`);
  return {
    durationMs: untimed ? null : settings.duration,
    ...counted,
    errors: settings['max-errors'],
    abortOnErrors: settings['abort-on-errors'] || null,
  };
}
