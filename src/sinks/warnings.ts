import { describeSizes } from '../engine/training-verdict.ts';
import type { Snapshot } from '../metrics/snapshot.ts';
import { formatCount, percent, plural } from '../text/format.ts';
import type { ClientReport } from './client-report.ts';
import { STRAGGLER_RATIO } from './fleet-report.ts';
import type { TrainReport } from './program-report.ts';
import type { TotalsReport } from './report.ts';

const NOTABLE_BARRIER = 0.01;
const ADD_HOSTS = 'add hosts with "loader compose"';
const STARVATION = {
  cpu_wait: ['other work had the cores', `Free the host's cores, lower -threads, or ${ADD_HOSTS}.`],
  throttled: ["its container's CPU quota was spent", `Raise the quota, lower -threads, or ${ADD_HOSTS}.`],
  steal: ['the host gave the virtual cores to others', `Use dedicated cores, or ${ADD_HOSTS}.`],
} as const;

/** What a run's own figures give cause to warn of. */
export function figureWarnings(report: Partial<Omit<TotalsReport, 'warnings'>>, { counters }: Snapshot): string[] {
  const { missingEntries = 0, abandonedUploads = 0, httpsRedirects = 0 } = counters;
  const stragglers = report.fleet?.loaders.filter(({ straggler }) => straggler).length ?? 0;
  const warnings = [
    missingEntries > 0 &&
      `Batch replies marked ${plural(missingEntries, 'object')} as missing, which the counts leave out.`,
    abandonedUploads > 0 &&
      `Could not abort ${plural(abandonedUploads, 'multipart upload')} during the load. Parts take up space until a clean-up aborts them.`,
    httpsRedirects > 0 &&
      `The endpoint redirected ${plural(httpsRedirects, 'request')} from http to https, so each was sent twice, and its latency covers both. Give the endpoint as https://.`,
    stragglers > 0 &&
      `${plural(stragglers, 'straggler')}: under ${100 * STRAGGLER_RATIO}% of the median loader's rate for each worker.`,
    ...(report.train ? trainWarnings(report.train) : []),
    ...(report.client ? clientWarnings(report.client, report.fleet !== undefined) : []),
    report.embedded && 'This run used the embedded store: the numbers measure no real storage.',
  ];
  return warnings.filter((warning) => typeof warning === 'string');
}

function trainWarnings(train: TrainReport): (string | false)[] {
  const { utilization, passed, read_latency: reads, stall_time, barrier_time, checkpoint_time } = train;
  const sizes = passed === null && describeSizes(train.model, train.sample_size ?? 0, train.model_sample_size ?? 0);
  const lasting = reads ? reads.absorbed_mean / reads.mean : 1;
  return [
    sizes && `There is no verdict: ${sizes.fault}. ${sizes.remedy}`,
    passed === true &&
      lasting < Math.min(train.pass_mark, utilization ?? 0) &&
      `The run, or its epochs, were too short to use up what was read ahead. Reads this slow sustain ${percent(lasting)} at most: run for longer, on more samples.`,
    barrier_time > NOTABLE_BARRIER * (train.compute_time + stall_time + barrier_time + checkpoint_time) &&
      "The barrier's time is the loader's own: the store may be able to feed more.",
  ];
}

function clientWarnings(client: ClientReport, isFleet: boolean): (string | false)[] {
  const of = (loader: string): string => (isFleet ? ` of loader ${loader}` : '');
  const busiest = client.threads.toSorted((a, b) => b.busy - a.busy)[0];
  const hungriest = client.threads.toSorted((a, b) => b.starved - a.starved)[0];
  const [card, ...otherCards] = client.full_network_cards ?? [];
  const warnings: string[] = [];
  if (client.saturated && busiest) {
    const remedy = client.starved ? '' : ` Raise -threads if the host has idle cores, or ${ADD_HOSTS}.`;
    warnings.push(
      `The loader was the limit, not the store: a thread${of(busiest.loader)} was busy ${percent(busiest.busy)} of the time.${remedy}`,
    );
  }
  if (client.starved && hungriest) {
    const { cpu_wait: waited, throttled, steal } = hungriest;
    // A throttled thread counts as waiting too.
    const [cause, remedy] =
      STARVATION[steal > Math.max(waited, throttled) ? 'steal' : throttled > waited / 2 ? 'throttled' : 'cpu_wait'];
    warnings.push(
      `The loader was starved, so the store is faster than it looks: a thread${of(hungriest.loader)} had work and no core for ${percent(hungriest.starved)} of the time, as ${cause}. ${remedy}`,
    );
  }
  if (card) {
    const others = otherCards.length > 0 ? `, as did ${plural(otherCards.length, 'other')}` : '';
    warnings.push(
      `The network card ${card.name}${of(card.loader)} ran at ${percent(card.share)} of its ${formatCount(card.speed / 1e6)} Mbit/s${others}, so the store may have more to give. Use a faster card, or ${ADD_HOSTS}.`,
    );
  }
  return warnings;
}
