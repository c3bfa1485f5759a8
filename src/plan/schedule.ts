import { usageError } from '../errors.ts';
import type { LoadSettings } from './options/load.ts';
import type { Schedule } from './plan.ts';

export function planSchedule(settings: LoadSettings): Schedule {
  const { warmup, syncstart, autoterm, given } = settings;
  if (warmup % 1000 !== 0) throw usageError('-warmup must be a whole number of seconds', 'Write it as in -warmup=10s.');
  const idle = !autoterm && (['autoterm.pct', 'autoterm.dur'] as const).find((flag) => given.has(flag));
  if (idle) throw usageError(`-${idle} does nothing without -autoterm`, 'Add -autoterm.');
  return {
    startAtMs: syncstart === undefined ? null : nextTimeOfDay(syncstart),
    warmupMs: warmup,
    autoterm: autoterm ? { percent: settings['autoterm.pct'], durationMs: settings['autoterm.dur'] } : null,
  };
}

function nextTimeOfDay(seconds: number): number {
  const time = new Date();
  if (time.setHours(0, 0, seconds, 0) > Date.now()) return time.getTime();
  const tomorrow = new Date();
  return tomorrow.setHours(24, 0, seconds, 0);
}
