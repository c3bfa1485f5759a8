import { LAUNCH_OPTIONS } from '../../fleet/launch/options.ts';
import { parseNetwork } from '../../fleet/net/address.ts';
import { LONGEST_TEST_MS, MOST_STREAMS } from '../../fleet/net/protocol.ts';
import { group, type OptionTable } from '../../plan/option-table.ts';
import { anyText, duration, integer, port, toggle, type ValueType } from '../../plan/value-types.ts';
import { formatSpan } from '../../text/format.ts';

const SHORTEST_TEST_MS = 100;

function narrowed<Value, Input>(
  type: ValueType<Value, Input>,
  expected: string,
  fits: (value: Value) => boolean,
): ValueType<Value, Input> {
  const parse = (text: string): Value | undefined => {
    const value = type.parse(text);
    return value !== undefined && fits(value) ? value : undefined;
  };
  return { ...type, expected, parse };
}

const test = group('Test', {
  duration: {
    type: narrowed(
      duration,
      `a time from ${formatSpan(SHORTEST_TEST_MS)} to ${formatSpan(LONGEST_TEST_MS)}`,
      (ms) => ms >= SHORTEST_TEST_MS && ms <= LONGEST_TEST_MS,
    ),
    default: '10s',
    help: 'How long to count, once all are connected and have warmed up.',
  },
  connections: {
    type: integer(1, MOST_STREAMS),
    default: '4',
    help: 'TCP connections from each loader to each other.',
  },
  network: {
    type: narrowed(anyText('CIDR'), 'a network such as 10.1.0.0/16', (text) => parseNetwork(text) !== undefined),
    help: "Tests each host's address in this network, in place of the one that its name leads to.",
  },
  port: {
    type: narrowed(port(0), '0, or a port from 1024 to 64000', (n) => n === 0 || (n >= 1024 && n <= 64_000)),
    default: '7800',
    help: 'Where each host listens; more loaders on a host take the next ports. 0 picks free ones, which lets tests overlap.',
  },
  json: { type: toggle, help: 'Report as one JSON object, with every link.' },
});

const options = { ...test, ...LAUNCH_OPTIONS };

export const NET_TABLE: OptionTable<typeof options> = {
  command: 'loader net',
  summary: 'Have every host send to every other, and mark the slow links.',
  options,
  examples: [
    { does: 'Test ten hosts, reached over SSH', args: "-hosts='node{1...10}'" },
    {
      does: "Test the targets' storage network",
      args: '-inventory=hosts.yaml -group=target_hosts -network=10.1.0.0/16',
    },
  ],
};
