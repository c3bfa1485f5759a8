import type { TotalsReport } from '../../../src/sinks/json/report.ts';
import { formatCount } from '../../../src/text/format.ts';
import { measure } from '../measure.ts';
import { LOADER, type Rig, WORKERS } from '../rig.ts';
import { nginx } from '../servers/nginx.ts';
import type { Server } from '../servers/server.ts';
import { KiB } from '../sizes.ts';
import { markdownTable, median, withSpread } from '../table.ts';
import { type Study, verdict } from './study.ts';

const SHARES = { 'A tenth': 0.1, 'A quarter': 0.25, Half: 0.5 };

/** GETs a second, by the server's own count. */
async function servedRate(rig: Rig, server: Server, flags: readonly string[]): Promise<number> {
  const limits = [`-duration=${rig.seconds}s`, `-numworkers=${WORKERS}`, '-threads=1', '-cleanup=false'];
  const output = ['-json', `-statsdport=${rig.statsdPort}`];
  const { stdout } = await measure(rig, [process.execPath, LOADER, ...server.flags, ...limits, ...output, ...flags]);
  const { get } = (JSON.parse(stdout) as TotalsReport[]).at(-1) as TotalsReport;
  return (await server.takeCount()) / (get.duration / 1e9);
}

export const RATE: Study = {
  name: 'Keeping a -rate',
  needs: ['nginx'],
  async run(rig: Rig, rounds: number): Promise<string> {
    const server = await nginx()(rig, KiB);
    const repeated = async (...flags: string[]): Promise<number[]> => {
      const rates: number[] = [];
      for (let round = 0; round < rounds; round++) rates.push(await servedRate(rig, server, flags));
      return rates;
    };
    try {
      const peak = median(await repeated());
      const rows: string[][] = [];
      for (const [name, share] of Object.entries(SHARES)) {
        const target = Math.round(peak * share);
        const rates = await repeated(`-rate=${target}`);
        const worst = Math.max(...rates.map((rate) => Math.abs(rate / target - 1)));
        const goal = verdict('within 1%', worst <= 0.01);
        rows.push([name, formatCount(target), withSpread(rates), `${(100 * worst).toFixed(2)}%`, goal]);
      }
      return markdownTable(
        `-rate, at shares of the loader's peak of ${formatCount(Math.round(peak))} GETs of 1 KiB a second from nginx`,
        ['', 'Target', 'Served a second', 'Worst miss', 'Goal'],
        rows,
      );
    } finally {
      await server.stop();
    }
  },
};
