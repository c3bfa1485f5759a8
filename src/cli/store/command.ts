import { once } from 'node:events';
import { ExitStatus, usageError } from '../../errors.ts';
import { tlsFrom } from '../../input/pem-files.ts';
import { parseCommandLine } from '../../plan/command-line.ts';
import { readSettings } from '../../plan/option-table.ts';
import { startStore } from '../../store/server.ts';
import { webhookFrom } from '../../webhook/options.ts';
import type { Io } from '../io.ts';
import { answer } from '../request.ts';
import { stopSignal } from '../signals.ts';
import { STORE_TABLE } from './options.ts';
import { accessFrom } from './secrets.ts';

export async function run(args: readonly string[], io: Io): Promise<ExitStatus> {
  const { flags, asks } = parseCommandLine(STORE_TABLE, args);
  if (asks) return answer(asks, STORE_TABLE, io);
  const settings = readSettings(STORE_TABLE, flags);
  const { host, port, memory, bandwidth, seed } = settings;
  const faults = {
    latencyMs: settings.latency,
    latencySigma: settings['latency-sigma'],
    jitterMs: settings.jitter,
    stallMs: settings.stall,
    stallRate: settings['stall-rate'],
    errorRate: settings['error-rate'],
    bandwidth,
    seed,
  };
  if (faults.latencySigma > 0 && faults.latencyMs === 0)
    throw usageError('-latency-sigma does nothing without -latency', 'Add -latency, which is then the median.');
  if (faults.stallMs > 0 !== faults.stallRate > 0)
    throw usageError('-stall and -stall-rate go together', 'Give both, or neither.');
  const secrets = { ...accessFrom(io.env), tls: await tlsFrom(settings.cert, settings.key, '') };
  const webhook = webhookFrom(settings, io.env);

  const stopped = once(stopSignal(io, 'Stopping the store. Its objects are dropped.'), 'abort');
  const say = (text: string): void => void io.stderr.write(`${text}\n`);
  const store = await startStore({ host, port, memoryBytes: memory, say, webhook, ...faults, ...secrets });
  io.stdout.write(`${store.url}\n`);
  say("Serving AIStore's API and S3 from memory. Ctrl-C stops it.");
  await stopped;
  await store.close();
  return ExitStatus.done;
}
