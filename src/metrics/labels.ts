import type { OperationKind } from './snapshot.ts';

/** In the table and the request log, in the table's order. */
export const LABELS: Readonly<Record<OperationKind, string>> = {
  put: 'PUT',
  put_multipart: 'MPU',
  get: 'GET',
  get_batch: 'GBT',
  get_mpdstream: 'GET-MPDSTREAM',
  stat: 'STAT',
  list: 'LIST',
  delete: 'DELETE',
  put_part: 'MPU-PART',
  get_part: 'GET-PART',
};
