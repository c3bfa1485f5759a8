import type { ShardLayout } from './payloads/shard-layout.ts';

/** What to do, as plain data. A kind that needs more extends this. */
export interface Operation {
  readonly kind: string;
  /** An object's, or the first of several, or the prefix to list. */
  readonly name: string;
  /** For the PUT of a new object: which one it is. */
  readonly ordinal?: number | undefined;
  /** For a GET: a PUT of the same name and size is to follow. */
  readonly update?: boolean;
}

/** An object, or a file inside one that is a shard. */
export interface ObjectPath {
  readonly name: string;
  readonly archpath: string | undefined;
}

export interface GetOperation extends Operation, ObjectPath {
  /** In place of the Plan's. */
  readonly range?: { readonly offset: number; readonly length: number };
}

export interface BatchOperation extends Operation {
  readonly paths: readonly ObjectPath[];
}

export interface PutOperation extends Operation {
  readonly size: number;
  /** If the object is an archive, its files. They decide its size. */
  readonly archive: ShardLayout | undefined;
  readonly parts: number;
  /** How many parts go at once, if fewer than usual. */
  readonly atOnce?: number;
}

export interface DeleteOperation extends Operation {
  readonly names: readonly string[];
  /** Their places in the data set. */
  readonly indexes: readonly number[];
}

export function fullName({ name, archpath }: ObjectPath): string {
  return archpath === undefined ? name : `${name}/${archpath}`;
}
