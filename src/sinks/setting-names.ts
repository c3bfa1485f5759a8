import { BACKEND_OPTIONS } from '../backends/index.ts';
import { OPERATION_OPTIONS } from '../operations/index.ts';
import type { Options } from '../plan/option-table.ts';
import { CORE_OPTIONS } from '../plan/options/index.ts';
import type { Plan } from '../plan/plan.ts';
import { WORKLOAD_OPTIONS, workloadType } from '../workloads/index.ts';

/** What users call the fields of a Plan that are worked out from flags. A field that is an option's `path` has its name. */
const SETTING_NAMES: Readonly<Record<string, string>> = {
  'target.api': 'api',
  'target.endpoint': 'endpoint',
  'target.embedded': 'embedded',
  'target.timeoutMs': 'timeout',
  'target.spread.endpoints': 'endpoints',
  'target.spread.by': 'host-select',
  'target.encrypt': 'encrypt',
  'load.threads': 'threads',
  'load.getPercent': 'pctget',
  'load.delete.existing': 'delete-existing',
  'load.updatePercent': 'pctupdate',
  'load.seed': 'seed',
  'limits.durationMs': 'duration',
  'limits.epochs': 'epochs',
  'limits.puts': 'maxputs',
  'limits.putBytes': 'totalputsize',
  'limits.errors.count': 'max-errors',
  'limits.abortOnErrors': 'abort-on-errors',
  'schedule.autoterm.percent': 'autoterm.pct',
  'schedule.autoterm.durationMs': 'autoterm.dur',
  'objects.minSize': 'minsize',
  'objects.maxSize': 'maxsize',
  'objects.sizes.shape': 'size-dist',
  'objects.multipart.percent': 'pctmultipart',
  'objects.multipart.parts': 'multipart-chunks',
  'naming.listPrefix': 'subdir',
  'reads.unique': 'uniquegets',
  'reads.range.offset': 'readoff',
  'reads.range.length': 'readlen',
  'reads.batch.size': 'get-batchsize',
  'cleanup.scope': 'cleanup',
  'stats.oplog': 'oplog',
  'stats.serverprof': 'serverprof',
  findMax: 'find-max',
  'target.gateways': 'gateways',
  'target.pathStyle': 's3-use-path-style',
  'target.profile': 's3profile',
  'target.presign': 'presign',
  'workload.kind': 'workload',
  'limits.errors.percent': 'max-errors',
  'objects.sizes.choices': 'size-weights',
  'objects.source': 'readertype',
  'objects.shards.files': 'arch.num-files',
  'objects.shards.minFileSize': 'arch.minsize',
  'objects.shards.maxFileSize': 'arch.maxsize',
  'objects.shards.prefix': 'arch.prefix',
  'naming.subdirs': 'num-subdirs',
  'naming.leaf': 'names',
  'naming.loaderId': 'loaderid',
  'naming.loaderIdBits': 'loaderidhashlen',
  'listing.insideShards': 'arch.list',
  'etl.name': 'etl',
  'reads.skipList': 'skiplist',
  'reads.zipf': 'zipf',
  'reads.batch.continueOnError': 'cont-on-err',
  'reads.parallel.workers': 'mpdstream-workers',
  'reads.parallel.chunkSize': 'mpdstream-chunk-size',
  'cleanup.batchSize': 'evict-batchsize',
  'partition.count': 'loaders',
};

/** Bookkeeping, or what another setting says already. */
export const UNSHOWN = [
  'partition.index',
  'load.round',
  'load.contentSeed',
  'load.seedFromClock',
  'cleanup.withEarlier',
  'reads.verifyOwnOnly',
  'naming.skip',
  'naming.folder',
  'etl.stock',
];

/** By path in the Plan. */
export function settingNames(plan: Plan): Record<string, string> {
  const flags: Options = { ...CORE_OPTIONS, ...BACKEND_OPTIONS, ...OPERATION_OPTIONS, ...WORKLOAD_OPTIONS };
  const placed = Object.entries(flags).flatMap(([flag, { path }]) => (path ? [[path, flag]] : []));
  const ofWorkload = Object.entries(workloadType(plan).settingNames).map(([path, name]) => [`workload.${path}`, name]);
  return { ...SETTING_NAMES, ...Object.fromEntries([...placed, ...ofWorkload]) };
}
