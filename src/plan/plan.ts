import type { ArchiveFormat } from '../../archive/format.ts';
import type { Threshold } from '../metrics/thresholds.ts';

/**
 * Everything that a run is to do: checked, frozen, free of secrets, and unchanged by a trip through JSON.
 * Sizes are bytes, times are milliseconds, and `null` means "none".
 */
export interface Plan {
  readonly target: Target;
  readonly bucket: Bucket;
  /** AIStore's own JSON, to set before the load. */
  readonly bucketProps: Readonly<Record<string, unknown>> | null;
  readonly load: Load;
  readonly program: Program;
  /** Search for the most accelerators, or the highest rate, before the run that is reported. */
  readonly findMax: boolean;
  readonly share: Share;
  readonly limits: Limits;
  readonly schedule: Schedule;
  readonly thresholds: readonly Threshold[];
  readonly objects: Objects;
  readonly naming: Naming;
  readonly listing: Listing;
  readonly reads: Reads;
  readonly etl: Etl | null;
  readonly cleanup: Cleanup;
  readonly stats: Stats;
  readonly files: LocalFiles;
  readonly dryRun: boolean;
  /** What the user was told of these settings. */
  readonly warnings: readonly string[];
}

export type Target = (AisTarget | S3Target) & {
  /** `scheme://host[:port][/path]`, with no trailing slash. The engine fills it in for an embedded store. */
  readonly endpoint: string;
  /** With several endpoints, all of them. `endpoint` is then the first, which also takes the calls around the load. */
  readonly spread: { readonly endpoints: readonly string[]; readonly by: 'leastbusy' | 'roundrobin' } | null;
  /** `fallback`: no endpoint and no bucket were named, so the embedded store serves if nothing listens. */
  readonly embedded: 'never' | 'always' | 'fallback';
  readonly timeoutMs: number | null;
};

export interface AisTarget {
  readonly api: 'ais';
  /** With `-randomproxy`, the endpoints that object calls go to. The engine fills them in from the cluster map. */
  readonly gateways: readonly string[] | null;
}

export interface S3Target {
  readonly api: 's3';
  readonly pathStyle: boolean;
  readonly profile: string | null;
  readonly presign: boolean;
  /** With a customer's key: SSE-C. */
  readonly encrypt: boolean;
}

export type Provider = 'ais' | 'aws' | 'gcp' | 'azure' | 'oci';

export interface Bucket {
  readonly provider: Provider;
  readonly name: string;
  /** As on the wire: `@remote`, `#name`, `@remote#name`, or empty. */
  readonly namespace: string;
}

export interface Load {
  readonly workers: number;
  readonly threads: number;
  readonly putPercent: number;
  readonly getPercent: number;
  readonly statPercent: number;
  readonly list: { readonly percent: number; readonly pageSize: number };
  /** `existing`: objects that this run did not write may go too. */
  readonly delete: { readonly percent: number; readonly batchSize: number; readonly existing: boolean };
  /** If not 0, the run first writes so many objects, and the load then uses those in place of a listing. */
  readonly dataSetObjects: number;
  /** The share of GETs that a PUT of the same name and size follows. */
  readonly updatePercent: number;
  /** How many trials came before. Each reads in another order. */
  readonly round: number;
  /** A 64-bit integer in decimal, never 0. */
  readonly seed: string;
  /** For objects' bytes and the SSE-C key. It differs from `seed` only in a scenario, whose stages share it. */
  readonly contentSeed: string;
  /** The user gave no seed, so no other run has these random names or these bytes. */
  readonly seedFromClock: boolean;
}

/** What the workers follow. Rates, accelerators and ranks are the whole fleet's. */
export type Program = { readonly kind: 'mix'; readonly pacing: Pacing | null } | Training | Checkpointing;

export interface Pacing {
  /** Operations a second. */
  readonly rate: number;
  readonly arrivals: 'even' | 'poisson';
}

export const DATA_LOADERS = ['pytorch', 'dlio', 'tf', 'pooled'] as const;
export type DataLoader = (typeof DATA_LOADERS)[number];

export interface Training {
  readonly kind: 'train';
  readonly model: string | null;
  /** The one whose step time the preset gave. */
  readonly accelerator: string | null;
  /** Of the preset's sizes. */
  readonly scale: number | null;
  readonly accelerators: number;
  readonly batchSize: number;
  readonly stepMs: number;
  readonly dataLoader: DataLoader;
  /** Whose rules that data loader follows. */
  readonly readOrder: Exclude<DataLoader, 'dlio'>;
  readonly readThreads: number;
  /** In batches: for each worker under PyTorch's rules, and otherwise for each accelerator. */
  readonly prefetch: number;
  /** Samples are read as concurrent ranges of this size, with no HEAD first. */
  readonly rangeBytes: number | null;
  /** Above 1, each name of the data set is a shard to stream. */
  readonly samplesPerName: number;
  /** 0 if not known. The engine corrects it by the data set. */
  readonly sampleBytes: number;
  /** How many samples `sampleBytes` is the mean of, once the engine has corrected it. */
  readonly sizedSamples: number | null;
  /** What a sample must be like, for a verdict. */
  readonly modelSample: { readonly bytes: number; readonly deviation: number } | null;
  /** From 0 to 1. */
  readonly passMark: number;
  readonly checkpoints: (CheckpointShape & { readonly everySteps: number }) | null;
}

export interface CheckpointShape {
  /** Of one checkpoint, over all ranks. */
  readonly bytes: number;
  readonly partSize: number;
  /** One object for each rank, or the files that DLIO writes. */
  readonly layout: 'rank' | 'dlio';
}

export interface Checkpointing extends CheckpointShape {
  readonly kind: 'checkpoint';
  readonly model: string | null;
  /** Of the preset's size. */
  readonly scale: number | null;
  readonly ranks: number;
  readonly rounds: number;
}

/** Ends the name of a checkpoint's object, so that training does not take one for a sample. */
export const CHECKPOINT_SUFFIX = '.ckpt';

/** This loader takes positions `index`, `index + count`... of the seeded sequences, and so its part of each limit. */
export interface Share {
  readonly index: number;
  readonly count: number;
}

/** The first limit reached ends the run. A `durationMs` of 0 means no load, only the clean-up. */
export interface Limits {
  readonly durationMs: number | null;
  readonly epochs: number | null;
  readonly puts: number | null;
  readonly putBytes: number | null;
  readonly errors: { readonly count: number } | { readonly percent: number };
  /** End the run once `errors` is passed. */
  readonly abortOnErrors: true | null;
}

export interface Schedule {
  /** Milliseconds since 1970. */
  readonly startAtMs: number | null;
  /** A whole number of seconds, ahead of `durationMs`. */
  readonly warmupMs: number;
  readonly autoterm: { readonly percent: number; readonly durationMs: number } | null;
}

/** Sizes stay between the least and the greatest. */
export type SizeDistribution =
  | { readonly shape: 'uniform' | 'log2' | 'lognormal' | 'normal' }
  | { readonly shape: 'weighted'; readonly choices: readonly { readonly size: number; readonly weight: number }[] };

export const AIS_CHECKSUM_TYPES = ['none', 'xxhash', 'xxhash2', 'md5', 'crc32c', 'sha256', 'sha512'] as const;
export const CHECKSUM_TYPES = [...AIS_CHECKSUM_TYPES, 'crc32', 'crc64nvme', 'sha1'] as const;
export type ChecksumType = (typeof CHECKSUM_TYPES)[number];

export interface Objects {
  readonly minSize: number;
  readonly maxSize: number;
  readonly sizes: SizeDistribution;
  /** How far payloads compress, and how far their 4 KiB blocks dedupe. 1 is not at all. */
  readonly compressRatio: number;
  readonly dedupeRatio: number;
  readonly checksum: ChecksumType;
  /** `file`: by way of a temporary file. `tar`: each object is a tar of small files. */
  readonly source: 'memory' | 'file' | 'tar';
  /** `percent` is of new objects. The rest also describes the objects of the `tar` source. */
  readonly shards: Shards;
  /** `percent` is of PUTs. Objects too large for one PUT go in parts whatever it is. */
  readonly multipart: { readonly percent: number; readonly parts: number };
}

export interface Shards {
  readonly percent: number;
  readonly format: ArchiveFormat;
  /** `null` fills the size drawn for the object. */
  readonly files: number | null;
  readonly minFileSize: number;
  readonly maxFileSize: number;
  readonly prefix: string;
}

export interface Naming {
  /** The folder of new objects, with its trailing slash, or empty. */
  readonly folder: string;
  /** What listed names start with: `-subdir`, with a trailing slash if the user gave one or the load harms what it lists. */
  readonly listPrefix: string;
  /** 0 for none. */
  readonly subdirs: number;
  readonly leaf: 'random' | 'counted';
  /** An unsigned 64-bit integer in decimal. */
  readonly loaderId: string;
  readonly loaderIdBits: number;
  /** How many names are taken already, by the data set that this run wrote first. */
  readonly skip: number;
}

/** A data set whose names follow from how they were counted. */
export interface Counted {
  readonly objects: number;
  readonly writers: number;
  readonly naming: Naming;
}

export interface Listing {
  /** In place of any listing. */
  readonly counted: Counted | null;
  /** List the files inside shards, in place of the shards. */
  readonly insideShards: boolean;
  readonly cachedOnly: boolean;
  readonly fromInventory: boolean;
  readonly folders: boolean;
}

export const STOCK_ETLS = ['tar2tf', 'md5', 'echo'] as const;

export interface Etl {
  /** `null` when `files.etlSpec` describes it. */
  readonly stock: (typeof STOCK_ETLS)[number] | null;
  /** The name that GETs ask for. The engine fills it in once the transform runs. */
  readonly name: string;
}

export interface Reads {
  readonly skipList: boolean;
  readonly unique: boolean;
  readonly zipf: number | null;
  readonly permShuffleMax: number;
  /** A `length` of `null` reads to the end. */
  readonly range: { readonly offset: number; readonly length: number | null } | null;
  readonly verifyHash: boolean;
  /** Compare every byte with what the seed says was written. */
  readonly verifyBytes: boolean;
  /** The seed is from the clock, so it says nothing about older objects. */
  readonly verifyOwnOnly: boolean;
  /** Bodies that nothing needs may be dropped in the kernel. */
  readonly skipCopy: boolean;
  readonly latest: boolean;
  readonly batch: { readonly size: number; readonly continueOnError: boolean } | null;
  /** `percent` of the reads fetch one object as concurrent ranges. */
  readonly parallel: { readonly percent: number; readonly workers: number; readonly chunkSize: number };
}

export interface Cleanup {
  /** `listed` is `own`, and the objects that the run listed or was given. */
  readonly scope: 'none' | 'own' | 'listed' | 'all';
  /** In a scenario: what the earlier stages wrote counts as the run's own. */
  readonly withEarlier: boolean;
  readonly batchSize: number;
}

export interface Stats {
  /** A whole number of seconds. */
  readonly intervalMs: number | null;
  readonly json: boolean;
  readonly quiet: boolean;
  readonly statsd: {
    readonly host: string;
    readonly port: number;
    /** The most that the user said of where it is. */
    readonly named: 'host' | 'port' | null;
    readonly probe: boolean;
    readonly tags: boolean;
  };
  readonly prometheus: { readonly host: string; readonly port: number } | null;
  /** Whether tracing is on at the start. */
  readonly trace: boolean;
  readonly web: { readonly host: string; readonly port: number } | null;
  /** Every request is logged. */
  readonly oplog: boolean;
  /** What a MinIO server is to profile, if anything. */
  readonly serverProfiles: readonly string[];
}

/** Paths on the machine where the user gave the command. Nothing else in a Plan names a file. */
export interface LocalFiles {
  readonly nameList: string | null;
  readonly statsOutput: string | null;
  readonly benchdata: string | null;
  readonly oplog: string | null;
  readonly token: string | null;
  readonly etlSpec: string | null;
  readonly tmpDir: string;
}

export type Environment = Readonly<Record<string, string | undefined>>;
