import { execute, LOADER, type Rig } from '../rig.ts';
import { MiB } from '../sizes.ts';
import { markdownTable, median, times, withSpread } from '../table.ts';
import { type Study, verdict } from './study.ts';
import { getCase, ratesOf } from './variants.ts';

const STARTS = 21;

export const THREADS: Study = {
  name: 'Two threads against one',
  needs: ['nginx'],
  async run(rig: Rig, rounds: number): Promise<string> {
    const load = getCase();
    const [one = [], two = []] = await ratesOf(rig, load, [['-threads=1'], ['-threads=2', '-numworkers=64']], rounds);
    const cost = median(one) / median(two) - 1;
    const row = [
      load.name,
      withSpread(one),
      withSpread(two),
      `${(100 * cost).toFixed(1)}%`,
      verdict('within 10%', cost <= 0.1),
    ];
    return markdownTable(
      this.name,
      ['GETs per CPU-second, 32 workers a thread', 'One', 'Two', 'Extra cost', 'Goal'],
      [row],
    );
  },
};

export const KERNEL_DROP: Study = {
  name: 'Dropping bodies in the kernel',
  needs: ['nginx'],
  async run(rig: Rig, rounds: number): Promise<string> {
    const load = getCase(16 * MiB);
    const [copying = [], dropping = []] = await ratesOf(rig, load, [['-skip-rx-copy=false'], []], rounds);
    const row = [load.name, withSpread(copying), withSpread(dropping), times(median(dropping) / median(copying))];
    return markdownTable(this.name, ['GETs per CPU-second', '-skip-rx-copy=false', 'Default', 'Gain'], [row]);
  },
};

export const START_UP: Study = {
  name: 'Start-up',
  needs: [],
  async run(): Promise<string> {
    const [bare, version]: [number[], number[]] = [[], []];
    for (let round = 0; round < STARTS; round++) {
      bare.push(await millisecondsOf('-e', '0'));
      version.push(await millisecondsOf(LOADER, 'version'));
    }
    const ratio = median(version) / median(bare);
    const row = [
      'Milliseconds',
      withSpread(bare),
      withSpread(version),
      times(ratio),
      verdict('at most 2x', ratio <= 2),
    ];
    return markdownTable(this.name, ['', 'node -e 0', 'loader version', 'Ratio', 'Goal'], [row]);
  },
};

async function millisecondsOf(...args: string[]): Promise<number> {
  const start = performance.now();
  await execute(process.execPath, args, { env: {} });
  return performance.now() - start;
}
