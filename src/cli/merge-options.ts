import { group, type OptionTable } from '../plan/option-table.ts';
import { anyText } from '../plan/value-types.ts';

const options = group('Output', { benchdata: { type: anyText('FILE'), help: 'Where to save the merged run.' } });

export const MERGE_TABLE: OptionTable<typeof options> = {
  command: 'loader merge',
  summary: 'Join runs that went on at once, over the time that they share.',
  options,
  words: 'FILE...',
  examples: [{ does: "Add up two hosts' runs", args: 'host1.jsonl host2.jsonl -benchdata=both.jsonl' }],
};
