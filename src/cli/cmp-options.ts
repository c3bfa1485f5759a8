import { group, type OptionTable } from '../plan/option-table.ts';
import { toggle } from '../plan/value-types.ts';

const options = group('Output', { json: { type: toggle, help: 'Report as one JSON object.' } });

export const CMP_TABLE: OptionTable<typeof options> = {
  command: 'loader cmp',
  summary: 'Compare two saved runs, and say which changes stand out from their noise.',
  words: 'BEFORE AFTER',
  options,
  examples: [{ does: 'See what an upgrade changed', args: 'before.run after.run' }],
};
