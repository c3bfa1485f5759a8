import type { Peer } from './clients.ts';
import { type LoadResult, ratesOf, ratiosOf } from './run-load.ts';
import { MiB } from './sizes.ts';
import { markdownTable, median, timesWithSpread, withSpread } from './table.ts';

const PEAK_GOAL = 150 * MiB;

function speedCell(result: LoadResult, client: string): string {
  const ratios = ratiosOf(result, 'loader', client);
  if (ratios.length === 0) return result.samples.has(client) ? 'failed' : '';
  const goal = result.load.goals[client as Peer];
  return timesWithSpread(ratios) + (goal && median(ratios) < goal ? `, **under ${goal}x**` : '');
}

function memoryCell({ samples }: LoadResult, client: string): string {
  const found = samples.get(client);
  if (found === undefined || found === 'failed') return found ?? '';
  const peak = Math.max(...found.map(({ peakBytes }) => peakBytes));
  return (peak / MiB).toFixed(0) + (client === 'loader' && peak >= PEAK_GOAL ? `, **over ${PEAK_GOAL / MiB}**` : '');
}

export function loadTables(results: readonly LoadResult[]): string[] {
  const others = [...new Set(results.flatMap(({ samples }) => [...samples.keys()]))].filter(
    (each) => each !== 'loader',
  );
  const speeds = results.map((result) => {
    const rates = ratesOf(result, 'loader');
    const own = rates.length > 0 ? withSpread(rates) : 'failed';
    return [result.load.name, own, ...others.map((client) => speedCell(result, client))];
  });
  const all = ['loader', ...others];
  const peaks = results.map((result) => [result.load.name, ...all.map((client) => memoryCell(result, client))]);
  return results.length === 0
    ? []
    : [
        markdownTable(
          'Operations per client CPU-second',
          ['Case', 'loader', ...others.map((client) => `Against ${client}`)],
          speeds,
        ),
        markdownTable('Peak resident memory, in MiB', ['Case', ...all], peaks),
      ];
}
