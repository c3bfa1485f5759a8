import type { STOCK_ETLS } from './choices.ts';
import type { Placed } from './option-paths.ts';
import type { CoreOptions } from './options/index.ts';

/**
 * Everything that a run is to do: checked, frozen, free of secrets, and unchanged by a trip through JSON.
 * Sizes are bytes, times are milliseconds, and `null` means "none". Each option with a `path` adds a field.
 */
export type Plan = PlanDraft & Placed<CoreOptions> & { readonly load: Shares };

export type Load = Plan['load'];
export type Limits = Plan['limits'];
export type Objects = Plan['objects'];
export type Shards = Objects['shards'];
export type Listing = Plan['listing'];
export type Stats = Plan['stats'];

/** The fields that are worked out from several flags. */
export interface PlanDraft {
  readonly target: Target;
  readonly bucket: Bucket;
  /** AIStore's own JSON, to set before the load. */
  readonly bucketProps: Readonly<Record<string, unknown>> | null;
  readonly load: {
    readonly threads: number;
    readonly getPercent: number;
    /** `existing`: objects that this run did not write may go too. */
    readonly delete: { readonly existing: boolean };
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
  };
  readonly workload: Workload;
  /** Search for the most accelerators, or the highest rate, before the run that is reported. */
  readonly findMax: boolean;
  readonly partition: Partition;
  /** The first limit reached ends the run. A `durationMs` of 0 means no load, only the clean-up. */
  readonly limits: {
    readonly durationMs: number | null;
    readonly epochs: number | null;
    readonly puts: number | null;
    readonly putBytes: number | null;
    readonly abortOnErrors: true | null;
  };
  readonly schedule: {
    /** Milliseconds since 1970. */
    readonly startAtMs: number | null;
    readonly autoterm: { readonly percent: number; readonly durationMs: number } | null;
  };
  readonly thresholds: readonly Threshold[];
  readonly objects: {
    readonly minSize: number;
    readonly maxSize: number;
    /** `file`: by way of a temporary file. `tar`: each object is a tar of small files, as `shards` describes. */
    readonly source: 'memory' | 'file' | 'tar';
    /** With `files` of `null`, a shard is filled to the size drawn for the object. */
    readonly shards: {
      readonly files: number | null;
      readonly minFileSize: number;
      readonly maxFileSize: number;
      readonly prefix: string;
    };
    /** `percent` is of PUTs. Objects too large for one PUT go in parts whatever it is. */
    readonly multipart: { readonly percent: number; readonly parts: number };
  };
  readonly naming: Naming;
  /** `counted` takes the place of any listing. `insideShards` lists the files in shards, in place of the shards. */
  readonly listing: { readonly counted: Counted | null; readonly insideShards: boolean };
  readonly reads: {
    readonly skipList: boolean;
    readonly unique: boolean;
    readonly zipf: number | null;
    /** A `length` of `null` reads to the end. */
    readonly range: { readonly offset: number; readonly length: number | null } | null;
    /** The seed is from the clock, so it says nothing about older objects. */
    readonly verifyOwnOnly: boolean;
    readonly batch: { readonly size: number; readonly continueOnError: boolean } | null;
    readonly parallel: { readonly workers: number; readonly chunkSize: number };
  };
  readonly etl: Etl | null;
  readonly cleanup: Cleanup;
  readonly stats: {
    /** A whole number of seconds. */
    readonly intervalMs: number | null;
    /** `named` is the most that the user said of where StatsD is. */
    readonly statsd: { readonly named: 'host' | 'port' | null };
    /** Every request is logged. */
    readonly oplog: boolean;
    /** What a MinIO server is to profile, if anything. */
    readonly serverProfiles: readonly string[];
  };
  /** What the user was told of these settings. */
  readonly warnings: readonly string[];
}

/** Those of the operations' own options that other code reads too. */
interface Shares {
  readonly putPercent: number;
  readonly list: { readonly percent: number; readonly pageSize: number };
  readonly delete: { readonly percent: number; readonly batchSize: number };
}

/** Where the store is. A back end may add fields. */
export interface Target {
  /** The back end's name. */
  readonly api: string;
  /** `scheme://host[:port][/path]`, with no trailing slash. The engine fills it in for an embedded store. */
  readonly endpoint: string;
  /** With several endpoints, all of them. `endpoint` is then the first, which also takes the calls around the load. */
  readonly spread: { readonly endpoints: readonly string[]; readonly by: 'leastbusy' | 'roundrobin' } | null;
  /** `fallback`: no endpoint and no bucket were named, so the embedded store serves if nothing listens. */
  readonly embedded: 'never' | 'always' | 'fallback';
  readonly timeoutMs: number | null;
  /** With `-randomproxy`, the endpoints that object calls go to. The engine fills them in from the cluster map. */
  readonly gateways?: readonly string[] | null;
  /** On a back end that has profiles of credentials, the one that the user named. */
  readonly profile?: string | null;
}

/** What the workers follow. Each kind adds its own fields, in which rates and counts are the whole fleet's. */
export interface Workload {
  readonly kind: string;
  readonly traits?: WorkloadTraits;
}

/** What code outside a workload must know of it. */
export interface WorkloadTraits {
  /** It ends the names of the objects that the workload writes. */
  readonly suffix?: string;
  /** The workload writes objects outside the mix, with so many parts of each in flight. */
  readonly partsAtOnce?: number;
  /** It reads those objects back as parallel ranges, and lists nothing. */
  readonly readsBack?: boolean;
  readonly mayWriteEmpty?: boolean;
  /** A parallel read learns the object's size from its first range. */
  readonly skipsHead?: boolean;
  /** Its workers are a reserve, most of which are idle. */
  readonly isPaced?: boolean;
}

export interface Threshold {
  /** As the user wrote it, tidied. */
  readonly rule: string;
  /** A kind of operation, or `all`. */
  readonly operation: string;
  readonly metric: string;
  readonly comparison: '<' | '<=' | '>' | '>=';
  readonly limit: number;
}

export interface Bucket {
  readonly provider: string;
  readonly name: string;
  /** As on the wire: `@remote`, `#name`, `@remote#name`, or empty. */
  readonly namespace: string;
}

/** This loader takes positions `index`, `index + count`... of the seeded sequences, and so its part of each limit. */
export interface Partition {
  readonly index: number;
  readonly count: number;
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

export interface Etl {
  /** `null` when `files.etlSpec` describes it. */
  readonly stock: (typeof STOCK_ETLS)[number] | null;
  /** The name that GETs ask for. The engine fills it in once the transform runs. */
  readonly name: string;
}

export interface Cleanup {
  /** `listed` is `own`, and the objects that the run listed or was given. */
  readonly scope: 'none' | 'own' | 'listed' | 'all';
  /** In a scenario: what the earlier stages wrote counts as the run's own. */
  readonly withEarlier: boolean;
  readonly batchSize: number;
}

export type Environment = Readonly<Record<string, string | undefined>>;
