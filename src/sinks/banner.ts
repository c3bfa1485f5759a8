import type { EndReason } from '../engine/sink.ts';
import { bucketUri } from '../plan/bucket-uri.ts';
import type { Limits, Plan, Shards } from '../plan/plan.ts';
import { formatBytes, formatCount, formatSpan, plural, printable } from '../text/format.ts';
import { describeJob } from './training-notes.ts';

/** The settings, as lines to print before the load. */
export function banner(plan: Plan, fleet = false): string[] {
  const { bucket, target, load, limits, objects, naming, etl, program } = plan;
  const mix = [
    load.putPercent > 0 && `${load.putPercent}% PUT`,
    load.getPercent > 0 && `${load.getPercent}% GET`,
    load.statPercent > 0 && `${load.statPercent}% STAT`,
    load.list.percent > 0 && `${load.list.percent}% LIST`,
    load.delete.percent > 0 && `${load.delete.percent}% DELETE`,
    load.updatePercent > 0 && `${load.updatePercent}% of GETs followed by an update`,
  ];
  const writes = load.putPercent + load.dataSetObjects > 0 || load.updatePercent > 0;
  const fields: [string, string | false][] = [
    ['Target', `${bucketUri(bucket)}${naming.folder && `/${naming.folder}`} at ${target.endpoint} (${access(plan)})`],
    ['Load', listed([...(program.kind === 'mix' ? mix : []), programSettings(plan), threadSettings(plan, fleet)])],
    ['Writes', writes && writeSettings(plan)],
    ['Shards', writes && objects.shards.percent > 0 && shardSettings(objects.shards)],
    ['Reads', load.getPercent > 0 && readSettings(plan)],
    ['ETL', etl !== null && `GETs go through ${etl.name || etl.stock || 'a transform'}`],
    [
      'Until',
      listed(Object.values(limitFlags(limits)), ' or ') ||
        (program.kind === 'checkpoint'
          ? `${plural(program.rounds, 'checkpoint')} written and restored`
          : 'interrupted'),
    ],
    ['Seed', load.seed],
  ];
  return fields.flatMap(([name, value]): string[] => (value ? [name.padEnd(8) + printable(value)] : []));
}

function programSettings({ program, reads }: Plan): string {
  if (program.kind === 'checkpoint')
    return `checkpoints of ${formatBytes(program.bytes)} over ${plural(program.ranks, 'rank')}`;
  if (program.kind === 'mix') {
    const { pacing } = program;
    return listed([
      pacing && `${pacing.rate} a second (${pacing.arrivals})`,
      reads.zipf !== null && `Zipf ${reads.zipf}`,
    ]);
  }
  const { accelerators, batchSize, stepMs, readThreads, prefetch } = program;
  const steps = `batches of ${formatCount(batchSize)} every ${formatSpan(stepMs)}`;
  const job = describeJob({ ...program, data_loader: program.dataLoader });
  return listed([
    job,
    plural(accelerators, 'accelerator'),
    steps,
    `${plural(readThreads, 'read thread')} each`,
    `prefetch ${prefetch}`,
  ]);
}

function threadSettings({ program, load }: Plan, fleet: boolean): string | false {
  const where = fleet ? 'in each loader' : `on ${plural(load.threads, 'thread')}`;
  return program.kind === 'mix' && `${program.pacing ? 'up to ' : ''}${plural(load.workers, 'worker')} ${where}`;
}

function access({ target }: Plan): string {
  return listed([
    target.embedded === 'always' ? 'the embedded store' : target.api === 's3' ? 'S3' : 'AIStore',
    target.spread !== null && `one of ${target.spread.endpoints.length} endpoints, by ${target.spread.by}`,
    target.api === 's3' && target.presign && 'presigned URLs',
    target.api === 's3' && target.encrypt && 'SSE-C',
    target.api === 'ais' && !!target.gateways?.length && plural(target.gateways.length, 'gateway'),
  ]);
}

function writeSettings({ target, load, objects }: Plan): string {
  const { percent, parts } = objects.multipart;
  return listed([
    load.putPercent + load.dataSetObjects > 0 ? sizeRange(objects.minSize, objects.maxSize) : 'the size that was read',
    objects.sizes.shape !== 'uniform' && objects.sizes.shape,
    objects.source === 'tar' && 'each a tar',
    objects.source === 'file' && 'from temporary files',
    target.api === 'ais' && `checksum ${objects.checksum}`,
    percent > 0 && `${percent}% in ${plural(parts, 'part')}`,
  ]);
}

function shardSettings({ percent, format, files, minFileSize, maxFileSize }: Shards): string {
  const count = files === null ? 'filled with files' : plural(files, 'file');
  return `${percent}% of new objects, ${format}, ${count} of ${sizeRange(minFileSize, maxFileSize)}`;
}

function readSettings({ reads: { range, batch, parallel, verifyHash, verifyBytes }, listing }: Plan): string {
  const chunks = `${formatBytes(parallel.chunkSize)} ranges, ${parallel.workers} at a time`;
  return listed([
    listing.insideShards && 'files inside shards',
    batch && `batches of ${formatCount(batch.size)}`,
    parallel.percent > 0 && `${parallel.percent}% as ${chunks}`,
    range && `${range.length === null ? 'all' : plural(range.length, 'byte')} from offset ${formatCount(range.offset)}`,
    verifyHash && 'checksums verified',
    verifyBytes && 'every byte compared',
  ]);
}

function sizeRange(least: number, most: number): string {
  return [...new Set([least, most].map(formatBytes))].join(' to ');
}

export function limitFlags({ durationMs, epochs, puts, putBytes }: Limits): Partial<Record<EndReason, string>> {
  return {
    ...(durationMs && { duration: `-duration=${formatSpan(durationMs)}` }),
    ...(epochs && { epochs: `-epochs=${epochs}` }),
    ...(puts && { maxputs: `-maxputs=${puts}` }),
    ...(putBytes && { totalputsize: `-totalputsize=${formatBytes(putBytes)}` }),
  };
}

function listed(items: readonly (string | false | null)[], separator = ', '): string {
  return items.filter(Boolean).join(separator);
}
