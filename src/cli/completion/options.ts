import type { OptionTable } from '../../plan/option-table.ts';

export const COMPLETION_TABLE: OptionTable = {
  command: 'loader completion',
  summary: 'Print the script that completes commands and flags in a shell.',
  words: 'bash|zsh|fish',
  options: {},
  examples: [{ does: 'Install it for fish', args: 'fish > ~/.config/fish/conf.d/loader.fish' }],
};
