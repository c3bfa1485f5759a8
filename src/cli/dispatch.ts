import { ExitStatus, LoaderError, messageOf } from '../errors.ts';
import { printable } from '../text/format.ts';
import type { Io } from './io.ts';

interface Command {
  run(args: readonly string[], io: Io): Promise<ExitStatus>;
}

// Each is loaded only when called for, so that no command pays for another's libraries.
const COMMANDS = new Map<string, () => Promise<Command>>([
  ['agent', () => import('./agent.ts')],
  ['clean', () => import('./clean.ts')],
  ['cmp', () => import('./cmp.ts')],
  ['analyze', () => import('./analyze.ts')],
  ['completion', () => import('./completion.ts')],
  ['compose', () => import('./compose.ts')],
  ['config', () => import('./config.ts')],
  ['scenario', () => import('./scenario.ts')],
  ['help', () => import('./help.ts')],
  ['join', () => import('./join.ts')],
  ['merge', () => import('./merge.ts')],
  ['usage', () => import('./help.ts')],
  ['net', () => import('./net.ts')],
  ['report', () => import('./report.ts')],
  ['store', () => import('./store.ts')],
  ['version', () => import('./version.ts')],
]);

export async function dispatch(args: readonly string[], io: Io): Promise<ExitStatus> {
  try {
    const [first = 'help', ...rest] = args;
    if (first.startsWith('-') || first === 'train' || first === 'checkpoint')
      return await (await import('./load.ts')).run(args, io);
    const command = await COMMANDS.get(first)?.();
    if (!command) throw (await import('./help.ts')).unknownCommand(first);
    return await command.run(rest, io);
  } catch (error) {
    return reportFailure(error, io);
  }
}

/** The one place where an error becomes text and an exit status. */
export function reportFailure(error: unknown, { stderr }: Io): ExitStatus {
  const { message, hint, exitStatus } =
    error instanceof LoaderError
      ? error
      : new LoaderError(`unexpected failure: ${messageOf(error)}`, undefined, ExitStatus.couldNotRun);
  stderr.write(`loader: ${printable(message)}\n${hint ? `${printable(hint)}\n` : ''}`);
  return exitStatus;
}
