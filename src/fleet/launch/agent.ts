import { LoaderError, messageOf } from '../../errors.ts';
import type { Link } from '../link/link.ts';
import { type LinkListener, type ListenSettings, listenForLinks } from '../link/listen.ts';
import { BUSY, STILL_STOPPING } from './agents.ts';

export interface AgentSettings extends Pick<ListenSettings, 'host' | 'port' | 'tls' | 'token'> {
  readonly hostname: string;
  log(text: string): void;
  /** Serves the composer at `address`, until its link has ended and its work has stopped. */
  serve(link: Link, address: string): Promise<void>;
}

/** Waits for composers, and works for one at a time. */
export async function startAgent(settings: AgentSettings): Promise<LinkListener> {
  const { log } = settings;
  let job: { readonly link: Link; readonly address: string; readonly done: Promise<void> } | undefined;

  async function work(link: Link, address: string, serving: Promise<void>): Promise<void> {
    log(`Working for the composer at ${address}.`);
    await serving.catch((error: unknown) => link.close(new LoaderError(messageOf(error))));
    const { message } = await link.ended;
    job = undefined;
    log(`Ready again: ${message}.`);
  }

  const listener = await listenForLinks({
    ...settings,
    info: { host: settings.hostname },
    onLink(link, _, address): void {
      if (job?.link.channel.ended) throw new LoaderError(STILL_STOPPING);
      if (job) throw new LoaderError(`the agent is busy with the composer at ${job.address}, and ${BUSY}`);
      job = { link, address, done: work(link, address, settings.serve(link, address)) };
    },
    onRefusal(reason, address): void {
      if (reason !== STILL_STOPPING) log(`Refused ${address}: ${reason}.`);
    },
  });
  return {
    port: listener.port,
    async close(): Promise<void> {
      await Promise.all([listener.close(), job?.done]);
    },
  };
}
