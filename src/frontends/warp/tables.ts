import { group, type OptionTable } from '../../plan/option-table.ts';
import { anyText } from '../../plan/value-types.ts';
import { BENCHMARKS } from './benchmarks.ts';
import { COMMON_OPTIONS } from './options.ts';

const GRAMMAR =
  "These are warp's flags: write one as --name=value or --name value, with one dash or two, and a switch as --name or " +
  '--name=false. 10KB is 10,000 bytes, and 10KiB is 10,240. A TIME has a unit: 500ms, 90s, 1h30m.';

const STORE = '--host=10.0.0.{1...4}:9000 --access-key=K --secret-key=S';

export const BENCHMARK_TABLES: ReadonlyMap<string, OptionTable> = new Map(
  [...BENCHMARKS].map(([name, { summary, options, example }]): [string, OptionTable] => [
    name,
    {
      command: `loader ${name}`,
      summary,
      options: { ...options, ...COMMON_OPTIONS },
      examples: [{ does: 'Against four hosts', args: `${STORE} ${example}` }],
      grammar: GRAMMAR,
      shared: COMMON_OPTIONS,
      environment: {
        'WARP_HOST, WARP_TLS, WARP_REGION': 'In place of those flags.',
        'WARP_ACCESS_KEY, WARP_SECRET_KEY': 'In place of those flags.',
        WARP_SESSION_TOKEN: 'In place of that flag.',
        SSL_CERT_FILE: 'The certificate authorities to trust.',
      },
    },
  ]),
);

const runOptions = group('File', {
  var: { type: anyText('NAME=VALUE'), repeatable: true, help: 'The value for {{.NAME}} in the file.' },
});

export const RUN_TABLE: OptionTable<typeof runOptions> = {
  command: 'loader run',
  summary: "Run the benchmark in one of warp's YAML files. That benchmark's flags may follow, and win.",
  words: 'FILE',
  options: runOptions,
  grammar: GRAMMAR,
  examples: [{ does: 'Run one with another size', args: 'get.yml -var Size=1MiB --duration=30s' }],
};

export const CLIENT_TABLE: OptionTable = {
  command: 'loader client',
  summary: 'Stand by for --warp-client, as an agent that listens on every address, at port 7761.',
  words: '[ADDRESS]',
  options: {},
  grammar: GRAMMAR,
  examples: [{ does: 'Listen on one address, and send the load from it', args: '10.0.0.5:7761' }],
  environment: { LOADER_FLEET_TOKEN: 'The secret that the other side must share, of 16 characters or more. Required.' },
};
