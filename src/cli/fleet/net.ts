import { ExitStatus } from '../../errors.ts';
import { chooseLauncher, manifestOf } from '../../fleet/launch/launcher.ts';
import type { LaunchSettings } from '../../fleet/launch/options.ts';
import { measureMesh } from '../../fleet/net/measure.ts';
import { doubtsAbout, formatMesh } from '../../fleet/net/report.ts';
import { judge } from '../../fleet/net/result.ts';
import type { Logger } from '../../logger.ts';
import { parseCommandLine } from '../../plan/command-line.ts';
import { readSettings } from '../../plan/option-table.ts';
import { messageSink } from '../../sinks/terminal/messages.ts';
import { Screen } from '../../sinks/terminal/screen.ts';
import type { Io } from '../io.ts';
import { answer } from '../request.ts';
import { stopSignal } from '../signals.ts';
import { NET_TABLE } from './net-options.ts';

export async function run(args: readonly string[], io: Io): Promise<ExitStatus> {
  const { flags, asks } = parseCommandLine(NET_TABLE, args);
  if (asks) return answer(asks, NET_TABLE, io);
  const settings = readSettings(NET_TABLE, flags);
  const manifest = manifestOf(settings as LaunchSettings, io);
  if (manifest !== undefined) {
    io.stdout.write(manifest);
    return ExitStatus.done;
  }
  const launcher = chooseLauncher(settings as LaunchSettings, io);
  const { duration: durationMs, connections: streams, port, network } = settings;
  const screen = new Screen(io.stdout, io.stderr, io.env);
  const logger: Logger = { say: messageSink(screen, 'stderr').say, progress: () => {} };
  const say = (text: string): void => logger.say('info', text);

  const signal = stopSignal(io, 'Stopping the network test.');
  const fleet = await launcher.launch({ credentials: undefined, signal, logger });
  try {
    const measurement = await measureMesh(fleet.nodes, { durationMs, streams, port, network, signal, say });
    const result = judge(measurement, durationMs, streams);
    screen.print('stdout', settings.json ? `${JSON.stringify(result, null, 2)}\n` : formatMesh(result));
    for (const doubt of doubtsAbout(result)) logger.say('warning', doubt);
    return ExitStatus.done;
  } finally {
    await fleet.close();
  }
}
