import { bucketUri } from '../plan/bucket-uri.ts';
import type { Plan } from '../plan/plan.ts';
import type { RunRecord } from './records/run-record.ts';
import type { Narrator } from './sink.ts';

/** Warns if another of this user's runs is writing objects that this one has listed, and may delete them at its end. */
export async function warnOfOverlap(plan: Plan, record: RunRecord, narrator: Narrator): Promise<void> {
  const { load, reads, naming, files } = plan;
  const readsListed = load.getPercent + load.statPercent > 0 && load.dataSetObjects === 0;
  if (!readsListed || reads.skipList || files.nameList !== null) return;
  const other = (await record.othersRunningAt(plan)).find((run) => run.load.names.folder.startsWith(naming.listPrefix));
  if (other === undefined) return;
  narrator.say(
    'warning',
    `Another run, ${other.id}, is writing under ${bucketUri(plan.bucket)}/${other.load.names.folder}. If it deletes what this run has listed, reads get 404. Give each run its own -subdir.`,
  );
}
