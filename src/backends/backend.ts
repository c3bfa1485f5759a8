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

/** The calls around a load, made on the main thread. Each failure is a LoaderError that names its cause. */
export interface BucketApi {
  /** Also the first contact: it tells a dead endpoint and refused credentials from a missing bucket. */
  exists(): Promise<boolean>;
  /** Resolves to false if the bucket turned out to be there already. */
  create(): Promise<boolean>;
  /** Yields pages. No object comes twice, and no folder comes at all. Without `listing`: all objects, and shards whole. */
  list(prefix: string, listing?: Listing): AsyncIterable<readonly ListedObject[]>;
  /** Resolves once the objects are gone. A name that is not there is no failure. */
  deleteObjects(names: readonly string[]): Promise<void>;
  /** On AIStore this takes the objects with it. */
  destroy(): Promise<void>;
  close(): Promise<void>;
  /** Only AIStore has this. */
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
  /** `range` is the value of a Range header. */
  get(path: ObjectPath, range: string | undefined): HttpRequest;
  head(name: string): HttpRequest;
  put(name: string, body: Body, checksum: Checksum | undefined): HttpRequest;
  /** Its reply is a tar. Only AIStore has this. */
  getBatch?(paths: readonly ObjectPath[], continueOnError: boolean): HttpRequest;
  readonly multipart: MultipartApi;
  readonly catalog: CatalogApi;
  /** The whole object's checksum that a reply vouches for, if any. */
  checksumOf(head: ReplyHead): Checksum | undefined;
  /** The cause in an error reply's body, in a few words. */
  explain(body: string): string;
  /** Takes renewed credentials. */
  renew(access: Access): void;
}

export interface MultipartApi {
  /** Whether a checksum goes with each part, or with the whole object at the beginning. */
  readonly checksumCovers: 'part' | 'object';
  begin(name: string, checksum: Checksum | undefined): HttpRequest;
  uploadIdIn(reply: string): string | undefined;
  /** Parts are numbered from 1. */
  part(name: string, uploadId: string, number: number, body: Body, checksum: Checksum | undefined): HttpRequest;
  complete(name: string, uploadId: string, etags: readonly string[]): HttpRequest;
  /** S3 may answer `complete` with a 200 that holds an error. */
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
