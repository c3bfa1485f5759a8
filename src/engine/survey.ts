import type { BucketApi } from '../backends/backend.ts';
import { LoaderError } from '../errors.ts';
import { bucketUri } from '../plan/bucket-uri.ts';
import type { Plan } from '../plan/plan.ts';
import { plural } from '../text/format.ts';
import { readNameList } from '../workload/name-list.ts';
import { type NameTable, NameTableBuilder } from '../workload/name-table.ts';
import { NewObjects } from '../workload/new-objects.ts';
import type { Narrator } from './sink.ts';

export interface Survey {
  readonly bucketExists: boolean;
  readonly names: NameTable;
  /** No older object can have the name of one that this run writes. */
  readonly namesAreNew: boolean;
}

/** Finds out what is there, and whether the load can run on it. It changes nothing. */
export async function survey(plan: Plan, bucket: BucketApi, narrator: Narrator): Promise<Survey> {
  const bucketExists = await bucket.exists();
  if (!bucketExists) requireCreatable(plan);
  const builder = new NameTableBuilder();
  const firstNewName = plan.load.putPercent > 0 ? new NewObjects(plan).name(0) : undefined;
  let overwrites = false;

  if (plan.files.nameList !== null || (bucketExists && !plan.reads.skipList)) {
    for await (const page of pagesOf(plan, bucket)) {
      for (const { name, size } of page) {
        builder.add(name, size);
        overwrites ||= name === firstNewName;
      }
      narrator.progress({ phase: 'listing', done: builder.count, total: null, finished: false });
    }
    narrator.progress({ phase: 'listing', done: builder.count, total: null, finished: true });
    if (builder.count === 0 && plan.load.putPercent === 0) throw nothingToRead(plan);
    narrator.say('info', `Found ${plural(builder.count, 'existing object')}`);
  }
  if (overwrites) {
    const cause = plan.naming.leaf === 'random' ? '-seed' : '-loaderid or -subdir';
    narrator.say('warning', `This run will overwrite objects, such as ${firstNewName}. Another ${cause} avoids that.`);
  }
  return { bucketExists, names: builder.build(), namesAreNew: plan.naming.leaf === 'random' && !overwrites };
}

async function* pagesOf(plan: Plan, bucket: BucketApi): AsyncIterable<readonly { name: string; size?: number }[]> {
  if (plan.files.nameList === null) yield* bucket.list(plan.naming.listPrefix);
  else for await (const names of readNameList(plan.files.nameList)) yield names.map((name) => ({ name }));
}

function requireCreatable(plan: Plan): void {
  const { target, bucket, load } = plan;
  if (load.putPercent === 0 && target.embedded === 'always') throw nothingToRead(plan);
  const missing = `The bucket ${bucketUri(bucket)} does not exist at ${target.endpoint}`;
  if (bucket.provider !== 'ais' && target.embedded !== 'always') {
    throw new LoaderError(`${missing}.`, 'Check -bucket, or create the bucket first: loader creates only ais:// ones.');
  }
  if (load.putPercent === 0) {
    throw new LoaderError(`${missing}, so there is nothing to read.`, 'Check -bucket, or add writes with -pctput.');
  }
}

function nothingToRead({ files, naming, bucket, target }: Plan): LoaderError {
  if (files.nameList !== null) {
    return new LoaderError(`The name list ${files.nameList} is empty.`, '-filelist takes one object name a line.');
  }
  const place = target.embedded === 'always' ? 'The embedded store' : `The bucket ${bucketUri(bucket)}`;
  const lack = naming.listPrefix ? `has no object whose name starts with "${naming.listPrefix}"` : 'is empty';
  return new LoaderError(`${place} ${lack}, so there is nothing to read.`, 'Add writes, with -pctput=30 for example.');
}
