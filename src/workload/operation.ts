import type { ShardLayout } from './shard-layout.ts';

/** What to do, as plain data. */
export type Operation =
  GetOperation | ParallelGetOperation | BatchOperation | PutOperation | LookOperation | DeleteOperation;

/** An object, or a file inside one that is a shard. */
export interface ObjectPath {
  readonly name: string;
  readonly archpath: string | undefined;
}

export interface GetOperation extends ObjectPath {
  readonly kind: 'get';
  /** A PUT of the same name and size is to follow. */
  readonly update: boolean;
  /** In place of the Plan's. */
  readonly range?: { readonly offset: number; readonly length: number };
}

export interface ParallelGetOperation {
  readonly kind: 'get_mpdstream';
  readonly name: string;
}

export interface BatchOperation {
  readonly kind: 'get_batch';
  /** The first entry's, for messages. */
  readonly name: string;
  readonly paths: readonly ObjectPath[];
}

export interface PutOperation {
  readonly kind: 'put' | 'put_multipart';
  readonly name: string;
  readonly size: number;
  /** If the object is an archive, its files. They decide its size. */
  readonly archive: ShardLayout | undefined;
  readonly parts: number;
  /** Of the parts, if fewer than usual. */
  readonly atOnce?: number;
  /** Which new object this is. An update has none. */
  readonly ordinal: number | undefined;
}

export interface LookOperation {
  readonly kind: 'stat' | 'list';
  /** An object's, or the prefix to list. */
  readonly name: string;
}

export interface DeleteOperation {
  readonly kind: 'delete';
  /** The first, for messages. */
  readonly name: string;
  readonly names: readonly string[];
  /** Their places in the data set. */
  readonly indexes: readonly number[];
}

export function fullName({ name, archpath }: ObjectPath): string {
  return archpath === undefined ? name : `${name}/${archpath}`;
}
