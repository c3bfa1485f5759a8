import { usageError } from '../../errors.ts';
import type { Flags } from '../../frontends/config/keys.ts';
import { LOAD_TABLE } from '../../frontends/flags/load-table.ts';
import { group, type OptionTable } from '../../plan/option-table.ts';
import { anyText } from '../../plan/value-types.ts';

export const SCENARIO_OPTIONS = group('Scenario', {
  scenario: {
    type: { ...anyText('FILE'), emptyIsUnset: false },
    help: 'Run the stages in this YAML file. It is a flag of loader and of loader compose; any flag of a load beside it beats the file.',
  },
  var: { type: anyText('NAME=VALUE'), repeatable: true, help: "Replace one of the scenario's variables." },
});

export const SCENARIO_TABLE: OptionTable<typeof SCENARIO_OPTIONS> = {
  command: 'loader scenario',
  summary: 'Run the stages in a YAML file, one after another: the same as loader -scenario=FILE.',
  words: 'FILE',
  options: SCENARIO_OPTIONS,
  examples: [
    { does: 'Fill, read and clean up, with no server at all', args: 'examples/fill-read-clean.yaml -embedded' },
    { does: 'Check a scenario and list its stages', args: 'examples/put.yaml -var size=16MiB -dry-run' },
  ],
};

/** All that the command line of a load takes. */
export const LOAD_OR_SCENARIO_TABLE: OptionTable = {
  ...LOAD_TABLE,
  options: { ...LOAD_TABLE.options, ...SCENARIO_OPTIONS },
};

export function isScenario(flags: Flags): boolean {
  if (flags.scenario === '') throw usageError('-scenario needs a file', 'Write -scenario=FILE.');
  if (flags.scenario === undefined && flags.var) throw usageError('-var is only for a scenario', 'Add -scenario=FILE.');
  return flags.scenario !== undefined;
}
