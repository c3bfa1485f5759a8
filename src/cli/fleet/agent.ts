import { once } from 'node:events';
import { realpath } from 'node:fs/promises';
import { usageError } from '../../errors.ts';
import { webhookAuthorizer } from '../../fleet/authorize.ts';
import { authority } from '../../fleet/launch/address.ts';
import { startAgent } from '../../fleet/launch/agent.ts';
import { sharedToken } from '../../fleet/launch/token.ts';
import { serveAll } from '../../fleet/node.ts';
import { tlsFrom } from '../../input/pem-files.ts';
import { quote } from '../../plan/user-text.ts';
import { printable } from '../../text/format.ts';
import { webhookFrom } from '../../webhook/options.ts';
import { command } from '../command.ts';
import { stopSignal } from '../signals.ts';
import { AGENT_TABLE } from './options.ts';

export const run = command(AGENT_TABLE, async (settings, _, io) => {
  const { env, hostname, cores } = io;
  const token = sharedToken(env);
  const tls = await tlsFrom(settings['tls-cert'], settings['tls-key'], 'tls-');
  const webhook = webhookFrom(settings, env);
  const ask = webhook && webhookAuthorizer(webhook);
  const log = (text: string): void => void io.stderr.write(`${printable(text)}\n`);

  const resolved = (path: string): Promise<string> =>
    realpath(path).catch(() =>
      Promise.reject(usageError(`there is no folder ${quote(path)}`, 'Mount it, or check -folder.')),
    );
  const folders = await Promise.all(settings.folder.map(resolved));

  const stopped = once(stopSignal(io, 'Stopping the agent.'), 'abort');
  const agent = await startAgent({
    ...settings.listen,
    tls,
    token,
    hostname,
    log,
    serve: (link, address) =>
      serveAll(link, {
        env,
        hostname,
        cores,
        folders,
        localAddress: settings['source-ip'],
        log,
        authorize: async (request) => ask?.(request, { address }),
      }),
  });
  io.stdout.write(`${authority(settings.listen.host, agent.port)}\n`);
  log(`Waiting for a composer, ${tls ? 'with' : 'without'} TLS. Ctrl-C stops the agent.`);
  await stopped;
  await agent.close();
});
