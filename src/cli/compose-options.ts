import { LAUNCH_OPTIONS } from '../fleet/launch/options.ts';
import { group, type OptionTable } from '../plan/option-table.ts';
import { anyText, toggle } from '../plan/value-types.ts';
import { SCENARIO_OPTIONS } from './scenario-options.ts';

const options = {
  ...LAUNCH_OPTIONS,
  ...group('The fleet', {
    'per-loader': { type: toggle, help: 'Apply -epochs, -maxputs and -totalputsize to each loader, not to the fleet.' },
    'output-dir': { type: anyText('PATH'), help: "Also write each loader's own JSON to this folder." },
  }),
  ...SCENARIO_OPTIONS,
};

export const COMPOSE_TABLE: OptionTable<typeof options> = {
  command: 'loader compose',
  summary: 'Run one load from many hosts, with one merged result.',
  options,
  tail: 'LOAD-FLAGS',
  examples: [
    { does: 'Try it on this machine', args: '-local=2 -- -embedded -pctput=30 -maxsize=1MiB -duration=10s' },
    {
      does: 'Use the hosts of an Ansible inventory',
      args: '-inventory=hosts.yaml -- -ip=10.0.0.1 -bucket=ais://abc -pctput=30 -duration=5m -cleanup=own',
    },
  ],
};
