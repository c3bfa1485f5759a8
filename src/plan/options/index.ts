import type { Settings } from '../option-table.ts';
import { LOAD_OPTIONS } from './load.ts';
import { RESULT_OPTIONS } from './results.ts';
import { RUN_OPTIONS } from './run.ts';
import { TARGET_OPTIONS } from './target.ts';
import { TRANSFER_OPTIONS } from './transfers.ts';

/** The flags of a load that belong to no one back end, operation or workload. */
export const CORE_OPTIONS = {
  ...TARGET_OPTIONS,
  ...LOAD_OPTIONS,
  ...TRANSFER_OPTIONS,
  ...RESULT_OPTIONS,
  ...RUN_OPTIONS,
};

export type CoreOptions = typeof CORE_OPTIONS;
export type CoreSettings = Settings<CoreOptions>;
