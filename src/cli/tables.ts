import type { OptionTable } from '../plan/option-table.ts';
import { LOAD_TABLE } from '../plan/options/load.ts';
import { AGENT_TABLE } from './agent-options.ts';
import { ANALYZE_TABLE } from './analyze-options.ts';
import { CLEAN_TABLE } from './clean-options.ts';
import { CMP_TABLE } from './cmp-options.ts';
import { COMPLETION_TABLE } from './completion-options.ts';
import { COMPOSE_TABLE } from './compose-options.ts';
import { CONFIG_TABLE } from './config-options.ts';
import { MERGE_TABLE } from './merge-options.ts';
import { NET_TABLE } from './net-options.ts';
import { PROGRAM_TABLES } from './program-options.ts';
import { REPORT_TABLE } from './report-options.ts';
import { SCENARIO_TABLE } from './scenario-options.ts';
import { STORE_TABLE } from './store-options.ts';

/** The commands that have flags, by the word that names them. The load itself needs no word. */
export const COMMAND_TABLES: ReadonlyMap<string, OptionTable> = new Map<string, OptionTable>([
  ...PROGRAM_TABLES,
  ['compose', COMPOSE_TABLE],
  ['scenario', SCENARIO_TABLE],
  ['clean', CLEAN_TABLE],
  ['config', CONFIG_TABLE],
  ['agent', AGENT_TABLE],
  ['net', NET_TABLE],
  ['store', STORE_TABLE],
  ['analyze', ANALYZE_TABLE],
  ['cmp', CMP_TABLE],
  ['merge', MERGE_TABLE],
  ['report', REPORT_TABLE],
  ['completion', COMPLETION_TABLE],
]);

export const ALL_TABLES: readonly OptionTable[] = [LOAD_TABLE, ...COMMAND_TABLES.values()];
