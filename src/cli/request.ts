import type { ExitStatus } from '../errors.ts';
import type { OptionTable } from '../plan/option-table.ts';
import type { Io } from './io.ts';

/** Answers a `-help` or `-version` found among a command's flags. */
export async function answer(request: 'help' | 'version', table: OptionTable, io: Io): Promise<ExitStatus> {
  if (request === 'version') return (await import('./version.ts')).run([], io);
  return (await import('./help/command.ts')).showHelp(table, io);
}
