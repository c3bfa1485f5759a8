import type { Origin } from '../http/origin.ts';
import type { ReplyHead } from '../http/reply-head.ts';
import type { Body, HttpRequest } from '../http/request.ts';
import type { Listing } from '../plan/plan.ts';
import type { ObjectPath } from '../workload/operation.ts';
import type { Access } from './access.ts';
import type { Fields } from './record.ts';

export interface ListedObject {
  readonly name: string;
  readonly size: number;
  /** A file inside a shard, named `SHARD/FILE`. */
  readonly archived?: true;
}

/** What a clean-up can remove: an object, one of its versions or delete markers, or an unfinished upload. */
export interface StoredItem {
  readonly name: string;
  /** `null`, as text, for an object that was written while versioning was off. */
  readonly version?: string;
  readonly marker?: true;
  /** A version or marker that a newer one covers. */
  readonly covered?: true;
  readonly upload?: string;
  readonly etag?: string;
  /** When it was written, on this machine's clock. AIStore gives the last read or write instead. */
  readonly timeMs?: number;
}

export type ItemKind = 'objects' | 'versions' | 'uploads';

/** What a call to remove items left undone. */
export interface Removal {
  readonly failed: number;
  /** Objects that got a delete marker, and so still take space. */
  readonly hidden: number;
  /** Of the first failure. */
  readonly cause?: { readonly message: string; readonly hint?: string | undefined } | undefined;
}

/** An object's first bytes, in base64, with its whole size and its time. */
export type Opening =
  ({ readonly bytes: string; readonly size: number } & Pick<StoredItem, 'timeMs'>) | 'absent' | 'unreadable';

/** What a bucket does that a run must allow for. `null` where the store will not say. */
export interface BucketTraits {
  readonly aistore: boolean;
  /** In S3's sense: an overwrite or a delete keeps the old bytes. */
  readonly versioned: boolean | null;
  readonly erasureCoded: boolean | null;
  readonly rangeChecksums: boolean | null;
  /** An ais bucket whose objects are written through to a remote one. */
  readonly hasBackend: boolean;
}

/** Where an AIStore keeps objects. */
export interface ClusterState {
  /** It changes whenever a node joins or leaves, or a rebalance starts. `null` if the cluster will not say. */
  readonly version: string | null;
  readonly rebalancing: boolean;
  /** The ids of the active targets. `null` if the token may not see them. */
  readonly targets: readonly string[] | null;
}

/** The calls around a load, made on the main thread. Each failure is a LoaderError that names its cause. */
export interface BucketApi {
  /** Also the first contact: it tells a dead endpoint and refused credentials from a missing bucket. */
  exists(): Promise<boolean>;
  /** Resolves to false if the bucket turned out to be there already. */
  create(): Promise<boolean>;
  traits(): Promise<BucketTraits>;
  /** `null` for a store that is no AIStore. */
  clusterState(): Promise<ClusterState | null>;
  /** Yields pages of what a load can read. No object comes twice, and no folder comes at all. */
  list(prefix: string, listing?: Listing): AsyncIterable<readonly ListedObject[]>;
  /** Yields pages of all that takes space. The versions of one name come together. */
  items(kind: ItemKind, prefix: string): AsyncIterable<readonly StoredItem[]>;
  /** Yields pages of the objects that an AIStore's rebalance has moved, and whose old copies no call can reach. */
  oldCopies(prefix: string): AsyncIterable<readonly StoredItem[]>;
  /** One for each item, in order. */
  openings(items: readonly StoredItem[], length: number): Promise<Opening[]>;
  /** Tries every item, whatever fails. One that is not there is no failure, unless it `mustExist`. */
  remove(items: readonly StoredItem[], mustExist?: boolean): Promise<Removal>;
  /** On AIStore this takes the objects with it. */
  destroy(): Promise<void>;
  close(): Promise<void>;
  /** Only AIStore's own API has this. */
  readonly cluster?: ClusterApi;
}

export interface ClusterApi {
  /** The endpoints of the active gateways, at least one. */
  gateways(): Promise<string[]>;
  /** Resolves to false if the bucket had these properties already. */
  setProps(wanted: Fields): Promise<boolean>;
  /** Resolves once the transform runs. */
  startEtl(message: Fields): Promise<void>;
  /** One that is not there is no failure. */
  removeEtl(name: string): Promise<void>;
}

export interface Checksum {
  readonly type: string;
  /** Lower-case hex. */
  readonly value: string;
}

/** How a back end spells object calls. It only builds requests; the engine sends and times them. */
export interface ObjectApi {
  /** Where its requests go first. */
  readonly origins: readonly Origin[];
  /** `range` is the value of a Range header. */
  get(path: ObjectPath, range: string | undefined): HttpRequest;
  head(name: string): HttpRequest;
  put(name: string, body: Body, checksum: Checksum | undefined): HttpRequest;
  /** Throws a RequestError if a 2xx reply to a PUT, of an object or a part, shows that it was not stored as asked. */
  checkStored(head: ReplyHead, text: string): void;
  /** Its reply is a tar. Only AIStore has this. */
  getBatch?(paths: readonly ObjectPath[], continueOnError: boolean): HttpRequest;
  readonly multipart: MultipartApi;
  readonly catalog: CatalogApi;
  /** The whole object's checksum that a reply vouches for, if any. */
  checksumOf(head: ReplyHead): Checksum | undefined;
  /** The id of the version that a PUT or a completed upload made, on a versioned bucket. */
  versionOf(head: ReplyHead): string | undefined;
  /** The cause in an error reply's body, in a few words. */
  explain(body: string): string;
  /** Takes renewed credentials. */
  renew(access: Access): void;
}

export interface StoredPart {
  readonly etag: string;
  readonly checksum: Checksum | undefined;
}

export interface MultipartApi {
  /** Whether the whole object's checksum goes with the call that begins, and whether each part has its own. */
  readonly checksums: { readonly ofObject: boolean; readonly ofParts: boolean };
  begin(name: string, checksum: Checksum | undefined): HttpRequest;
  uploadIdIn(reply: string): string | undefined;
  /** Parts are numbered from 1. */
  part(name: string, uploadId: string, number: number, body: Body, checksum: Checksum | undefined): HttpRequest;
  complete(name: string, uploadId: string, parts: readonly StoredPart[]): HttpRequest;
  /** Why a 2xx reply to `complete` does not show that the object was made. S3 sends its 200 before the work. */
  faultIn(reply: string): string | undefined;
  abort(name: string, uploadId: string): HttpRequest;
}

/** Where a listing goes on, in its back end's own words. */
export type ListCursor = Readonly<Record<string, string>>;

export interface DeleteStep {
  readonly request: HttpRequest;
  /** Throws a RequestError if the reply tells of a failure. Gives a request to poll with if the work goes on. */
  check(reply: string): DeleteStep | undefined;
}

/** Listing and deleting as timed operations. */
export interface CatalogApi {
  list(prefix: string, pageSize: number, cursor: ListCursor | undefined): HttpRequest;
  /** `undefined` for a reply that is not a whole page. */
  pageIn(reply: string): { readonly objects: number; readonly next: ListCursor | undefined } | undefined;
  delete(names: readonly string[], inBulk: boolean): DeleteStep[];
}
