/**
 * Everything that a run is to do: checked, frozen, free of secrets, and unchanged by a trip through JSON.
 * Sizes are bytes, times are milliseconds, and `null` means "none".
 */
export interface Plan {
  readonly target: Target;
  readonly bucket: Bucket;
  readonly load: Load;
  readonly limits: Limits;
  readonly objects: Objects;
  readonly naming: Naming;
  readonly reads: Reads;
  readonly cleanup: Cleanup;
  readonly stats: Stats;
  readonly files: LocalFiles;
  readonly dryRun: boolean;
}

export type Target = (AisTarget | S3Target) & {
  /** `scheme://host[:port][/path]`, with no trailing slash. The engine fills it in for an embedded store. */
  readonly endpoint: string;
  /** `fallback`: no endpoint and no bucket were named, so the embedded store serves if nothing listens. */
  readonly embedded: 'never' | 'always' | 'fallback';
  readonly timeoutMs: number | null;
};

export interface AisTarget {
  readonly api: 'ais';
}

export interface S3Target {
  readonly api: 's3';
  readonly pathStyle: boolean;
  readonly profile: string | null;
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
  /** A 64-bit integer in decimal, never 0. */
  readonly seed: string;
}

/** The first limit reached ends the run. A `durationMs` of 0 means no load, only the clean-up. */
export interface Limits {
  readonly durationMs: number | null;
  readonly epochs: number | null;
  readonly puts: number | null;
  readonly putBytes: number | null;
  readonly errors: { readonly count: number } | { readonly percent: number };
}

export const CHECKSUM_TYPES = ['none', 'xxhash', 'xxhash2', 'md5', 'crc32c', 'sha256', 'sha512'] as const;
export type ChecksumType = (typeof CHECKSUM_TYPES)[number];

export interface Objects {
  readonly minSize: number;
  readonly maxSize: number;
  readonly checksum: ChecksumType;
}

export interface Naming {
  /** The folder of new objects, with its trailing slash, or empty. */
  readonly folder: string;
  /** What listed names start with: `-subdir`, with a trailing slash only if the user gave one. */
  readonly listPrefix: string;
  /** 0 for none. */
  readonly subdirs: number;
  readonly leaf: 'random' | 'counted';
  /** An unsigned 64-bit integer in decimal. */
  readonly loaderId: string;
  readonly loaderIdBits: number;
}

export interface Reads {
  readonly skipList: boolean;
  readonly unique: boolean;
  readonly permShuffleMax: number;
  /** A `length` of `null` reads to the end. */
  readonly range: { readonly offset: number; readonly length: number | null } | null;
  readonly verifyHash: boolean;
}

export interface Cleanup {
  readonly scope: 'none' | 'own' | 'all';
  readonly batchSize: number;
}

export interface Stats {
  /** A whole number of seconds. */
  readonly intervalMs: number | null;
  readonly json: boolean;
  readonly quiet: boolean;
  readonly statsd: { readonly host: string; readonly port: number; readonly probe: boolean };
}

/** Paths on the machine where the user gave the command. Nothing else in a Plan names a file. */
export interface LocalFiles {
  readonly nameList: string | null;
  readonly statsOutput: string | null;
}

export type Environment = Readonly<Record<string, string | undefined>>;
