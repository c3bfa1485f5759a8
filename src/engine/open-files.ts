import { readdir, readFile } from 'node:fs/promises';
import { openFilesHint } from '../backends/shortages.ts';
import { LoaderError } from '../errors.ts';
import { readersOf } from '../plan/data-loaders.ts';
import { LARGEST_S3_PART, partsForSize } from '../plan/part-limits.ts';
import type { Plan } from '../plan/plan.ts';
import { concurrencyOf, writesObjects } from '../plan/traits.ts';
import { formatCount } from '../text/format.ts';
import { CHECKPOINT_PARTS_AT_ONCE } from '../workload/writes.ts';
import { PARTS_AT_ONCE } from './actions/put-multipart.ts';
import { endpointsOf } from './router.ts';

/** A thread's event loop, and the modules that it reads as it starts. */
const FOR_EACH_THREAD = 8;
/** Result files, StatsD and the calls around the load. */
const FOR_THE_REST = 8;
/** A worker keeps a connection to the gateway, and the idle ones to all targets add up to about twice those in use. */
const THROUGH_A_REDIRECT = 3;

/** Refuses a load that cannot fit in this process's file descriptors. Resolves to a warning if it may not. */
export async function checkOpenFiles(plan: Plan, names: number): Promise<string | undefined> {
  const budget = await readBudget();
  if (!budget) return undefined;
  const fixed = budget.open + FOR_THE_REST + FOR_EACH_THREAD * plan.load.threads;
  const [least, most] = [fixed + leastInFlight(plan, names), fixed + mostForRequests(plan)];
  if (most <= budget.limit) return undefined;
  const allowed = `and the limit is ${formatCount(budget.limit)}`;
  const hint = openFilesHint(String(2 ** Math.ceil(Math.log2(most))));
  if (least <= budget.limit) return `This load may need ${formatCount(most)} open files, ${allowed}. ${hint}`;
  throw new LoaderError(`this load needs ${formatCount(least)} open files or more, ${allowed}`, hint);
}

/** Only Linux tells. */
async function readBudget(): Promise<{ limit: number; open: number } | undefined> {
  try {
    const limit = /^Max open files +(\d+)/m.exec(await readFile('/proc/self/limits', 'latin1'))?.[1];
    return limit ? { limit: Number(limit), open: (await readdir('/proc/self/fd')).length } : undefined;
  } catch {
    return undefined;
  }
}

/** What is sure to be in flight together: a rate, or a short run, leaves workers idle. */
function leastInFlight(plan: Plan, names: number): number {
  const { program, limits, load, share, reads } = plan;
  const concurrency = concurrencyOf(plan);
  if (program.kind === 'train') return concurrency / readersOf(program);
  if (program.kind === 'checkpoint') return concurrency;
  if (program.pacing) return 1;
  const endless = Number.POSITIVE_INFINITY;
  const operations = Math.min(
    limits.puts ?? endless,
    limits.putBytes === null ? endless : limits.putBytes / Math.max(1, plan.objects.maxSize),
    limits.epochs === null ? endless : (limits.epochs * names) / (reads.batch?.size ?? 1),
    load.delete.percent > 0 && load.putPercent === 0 ? names / load.delete.batchSize : endless,
  );
  return Math.min(concurrency, Math.ceil(operations / share.count));
}

function mostForRequests(plan: Plan): number {
  const { target, objects, load } = plan;
  const inFlight = concurrencyOf(plan) * partsInFlight(plan);
  const endpoints = (target.api === 'ais' && target.gateways?.length) || endpointsOf(target).length;
  // Each endpoint's pool keeps its peak, and the peaks do not come together.
  const origins = (target.api === 'ais' ? THROUGH_A_REDIRECT : 1) + (endpoints > 1 ? 1 : 0);
  return inFlight * origins + endpoints * load.threads + (objects.source === 'file' ? inFlight : 0);
}

/** The most requests that one operation has in flight. */
function partsInFlight(plan: Plan): number {
  const { reads, objects, program } = plan;
  const reading = reads.parallel.percent > 0 || program.kind === 'checkpoint' ? reads.parallel.workers : 1;
  if (!writesObjects(plan) && program.kind !== 'checkpoint') return reading;
  const asked = objects.multipart.percent > 0 ? objects.multipart.parts : 1;
  const forced = plan.target.api === 's3' && objects.maxSize > LARGEST_S3_PART ? partsForSize(objects.maxSize) : 1;
  const checkpointing = program.kind === 'mix' ? 1 : CHECKPOINT_PARTS_AT_ONCE;
  return Math.max(reading, checkpointing, Math.min(PARTS_AT_ONCE, Math.max(asked, forced)));
}
