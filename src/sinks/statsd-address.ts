import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { codeOf, LoaderError, messageOf } from '../errors.ts';
import type { Stats } from '../plan/plan.ts';
import { printable } from '../text/format.ts';

const PROBE_WAIT_MS = 300;

/** The IP address to send to. Without `-statsdprobe`, a host that has none gives a warning and `null`. */
export async function statsdAddress(
  { host, port, probe }: Stats['statsd'],
  warn: (text: string) => void,
): Promise<string | null> {
  try {
    const addresses = await lookup(host, { all: true });
    // statsd listens on IPv4 unless told otherwise, while `localhost` is often ::1 first.
    const address = (addresses.find(({ family }): boolean => family === 4) ?? addresses[0])?.address;
    if (!address) throw new Error('it has no address');
    if (probe) await probePort(address, port);
    return address;
  } catch (error) {
    const problem = printable(`Cannot reach StatsD at ${host}:${port}: ${reasonFor(error)}`);
    if (probe) throw new LoaderError(problem, 'Check -statsdip and -statsdport, or leave out -statsdprobe.');
    warn(`${problem}. No metrics will be sent; check -statsdip.`);
    return null;
  }
}

/** StatsD never answers, so all that can be learned is whether the port is refused. */
async function probePort(address: string, port: number): Promise<void> {
  const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
  let timer: NodeJS.Timeout | undefined;
  try {
    socket.connect(port, address);
    await once(socket, 'connect');
    await new Promise<void>((resolve, reject): void => {
      socket.on('error', reject);
      // An empty line is no metric. The second turn of the loop lets a refusal that is already here be read first.
      socket.send('\n', (error: Error | null): void => {
        if (error) reject(error);
        else timer = setTimeout(setImmediate, PROBE_WAIT_MS, resolve);
      });
    });
  } finally {
    clearTimeout(timer);
    socket.close();
  }
}

function reasonFor(error: unknown): string {
  const code = codeOf(error) ?? '';
  if (code === 'ECONNREFUSED') return 'nothing listens on that UDP port';
  return /^(ENOTFOUND|EAI_)/.test(code) ? 'the host name does not resolve' : messageOf(error);
}
