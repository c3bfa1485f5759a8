import type { RunResult, RunStart, Sink } from '../../engine/sink.ts';
import { messageOf } from '../../errors.ts';
import type { Logger } from '../../logger.ts';
import type { Snapshot } from '../../metrics/snapshot.ts';
import { totalsReport } from '../../sinks/json/report.ts';
import type { ListenAddress } from '../../sinks/prometheus/server.ts';
import { settingsOf } from '../../sinks/settings.ts';
import type { SavedRun } from '../saved-run.ts';
import { RunBuilder } from '../segmenter.ts';
import { LiveServer, UPDATES_PATH } from './live-server.ts';
import { type Blocks, loadAssets, renderBlocks, renderPage } from './page.ts';

/** Updates come less often than each second if they would take more of a core than this. */
const MOST_CPU = 0.02;
const LONGEST_REST_MS = 60_000;

/** Serves the report while the load runs. Nothing is drawn unless somebody looks. */
export async function webSink(address: ListenAddress): Promise<Sink> {
  let logger: Logger | undefined;
  const warnings: string[] = [];
  const assets = await loadAssets();
  let builder: RunBuilder;
  let page: string | undefined;
  let restUntil = 0;
  // The notes tell what a run lacks, which is too early to say while it goes on.
  const soFar = (): SavedRun => ({ ...builder.build({ warnings }), notes: [] });
  const server = new LiveServer((): string => {
    page ??= renderPage([soFar()], assets, UPDATES_PATH);
    return page;
  });
  // A busy port is found before the bucket is listed or made.
  const trial = new LiveServer(() => '');
  await trial.listen(address);
  await trial.close();
  return {
    attach(run: Logger): void {
      logger = run;
    },
    say(level: string, text: string): void {
      if (level === 'warning') warnings.push(text);
    },
    async start({ plan, loaders }: RunStart): Promise<void> {
      warnings.unshift(...plan.warnings);
      builder = new RunBuilder({ name: 'Live', source: 'live', settings: settingsOf(plan, loaders) });
      const url = await server.listen(address);
      logger?.say('notice', `Live report: ${url}`);
    },
    tick(tick: Snapshot): void {
      builder.add(tick);
      page = undefined;
      const began = performance.now();
      if (!server.isFollowed || began < restUntil) return;
      server.send(renderBlocks([soFar()]));
      restUntil = began + Math.min(LONGEST_REST_MS, (performance.now() - began) / MOST_CPU);
    },
    async finish(result: RunResult): Promise<void> {
      let last: Blocks | undefined;
      try {
        if (server.isFollowed) last = renderBlocks([builder.build({ reported: totalsReport(result) })]);
      } catch (error) {
        logger?.say('warning', `The live report lacks the final figures: ${messageOf(error)}`);
      }
      await server.close(last);
    },
  };
}
