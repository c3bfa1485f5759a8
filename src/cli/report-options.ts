import { group, type OptionTable } from '../plan/option-table.ts';
import { anyText } from '../plan/value-types.ts';

const options = group('Report', {
  html: { type: anyText('FILE'), help: 'Where to write the page. It replaces only an earlier page or an empty file.' },
});

export const REPORT_TABLE: OptionTable<typeof options> = {
  command: 'loader report',
  summary: 'Make one self-contained web page of a saved run, or of up to eight overlaid.',
  words: 'FILE...',
  options,
  examples: [
    { does: 'Make a page of a run that -benchdata saved', args: 'run.zst -html=run.html' },
    { does: 'Overlay two runs', args: 'before.zst after.zst -html=both.html' },
  ],
};
