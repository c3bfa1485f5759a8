import { AGENT_PORT } from '../fleet/launch/address.ts';
import { CERTIFICATE_OPTIONS } from '../fleet/launch/options.ts';
import { TOKEN_VARIABLE } from '../fleet/launch/token.ts';
import { group, type OptionTable } from '../plan/option-table.ts';
import { listenAddress } from '../plan/value-types.ts';
import { AUTH_OPTIONS } from '../webhook/options.ts';

const link = group('Link', {
  listen: {
    type: listenAddress,
    default: `127.0.0.1:${AGENT_PORT}`,
    help: 'Where to wait for composers; port 0 picks a free one. The first line of output holds the address.',
  },
});

const options = { ...link, ...CERTIFICATE_OPTIONS, ...AUTH_OPTIONS };

export const AGENT_TABLE: OptionTable<typeof options> = {
  command: 'loader agent',
  summary: 'Stand by for composers, and work for one at a time, until interrupted.',
  options,
  examples: [
    { does: 'Serve composers on this machine', args: '' },
    {
      does: 'Serve composers anywhere, with TLS',
      args: `-listen=0.0.0.0:${AGENT_PORT} -tls-cert=agent.pem -tls-key=agent.key`,
    },
  ],
  environment: {
    [TOKEN_VARIABLE]: 'The secret that a composer must share, of 16 characters or more. Required.',
    LOADER_AUTH_TOKEN: 'A bearer token for -auth-url.',
  },
};
