import { startStore } from '../../../src/store/server.ts';
import { measure } from '../measure.ts';
import { LOADER, type Rig } from '../rig.ts';
import { GiB } from '../sizes.ts';
import { markdownTable, median, withSpread } from '../table.ts';
import { type Study, verdict } from './study.ts';

const SHAPES = { 'Default payloads': [], 'Both ratios at 2': ['-compress-ratio=2', '-dedupe-ratio=2'] };

/** GiB checked for each CPU-second of the whole client, start-up and HTTP included. */
async function checkingRates(rig: Rig, rounds: number, shape: readonly string[]): Promise<number[]> {
  const store = await startStore({ host: '127.0.0.1', port: 0, memoryBytes: GiB / 4 });
  const target = [`-ip=${store.url}`, '-bucket=ais://bench', '-cleanup=false', `-statsdport=${rig.statsdPort}`];
  const command = [process.execPath, LOADER, ...target, '-seed=1', '-threads=1', '-json', ...shape];
  try {
    await measure(rig, [
      ...command,
      '-pctput=100',
      '-maxputs=64',
      '-totalputsize=1GiB',
      '-minsize=1MiB',
      '-maxsize=1MiB',
    ]);
    const rates: number[] = [];
    for (let round = 0; round < rounds; round++) {
      const { stdout, cpuSeconds } = await measure(rig, [...command, '-verify', `-duration=${rig.seconds}s`]);
      const totals = (JSON.parse(stdout) as { verify?: { checked_bytes: number } }[]).at(-1);
      rates.push((totals?.verify?.checked_bytes ?? 0) / GiB / cpuSeconds);
    }
    return rates;
  } finally {
    await store.close();
  }
}

export const VERIFY: Study = {
  name: 'Reads with -verify',
  needs: [],
  async run(rig: Rig, rounds: number): Promise<string> {
    const rows: string[][] = [];
    for (const [name, shape] of Object.entries(SHAPES)) {
      const rates = await checkingRates(rig, rounds, shape);
      rows.push([name, withSpread(rates), verdict('1 or more', median(rates) >= 1)]);
    }
    return markdownTable('GETs of 1 MiB with -verify', ['', 'GiB per CPU-second', 'Goal'], rows);
  },
};
