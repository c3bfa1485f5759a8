import { group, type OptionTable } from '../plan/option-table.ts';
import { hostName, port, size } from '../plan/value-types.ts';
import { DEFAULT_STORE_MEMORY } from '../store/defaults.ts';

const options = group('Store', {
  host: {
    type: hostName,
    default: '127.0.0.1',
    help: 'The address to listen on. The store checks no credentials: whoever can reach it can read and write.',
  },
  port: {
    type: port(0),
    default: '8080',
    help: 'The port to listen on; 0 picks a free one. The first line of output holds the URL.',
  },
  memory: {
    type: size,
    default: `${DEFAULT_STORE_MEMORY / 1024 ** 3}GiB`,
    help: 'How much content to keep. Past that, the store keeps only sizes.',
  },
});

export const STORE_TABLE: OptionTable<typeof options> = {
  command: 'loader store',
  summary: "Serve AIStore's API and S3 from memory, until interrupted.",
  options,
  examples: [
    { does: 'Serve where a load looks by default', args: '' },
    { does: 'Serve on any free port, keeping up to 4 GiB', args: '-port=0 -memory=4GiB' },
  ],
};
