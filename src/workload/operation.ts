/** What to do, as plain data. */
export type Operation = GetOperation | PutOperation;

export interface GetOperation {
  readonly kind: 'get';
  readonly name: string;
}

export interface PutOperation {
  readonly kind: 'put';
  readonly name: string;
  readonly size: number;
  readonly ordinal: number;
}
