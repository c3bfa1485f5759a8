import { ExitStatus, usageError } from '../../errors.ts';
import { parseCommandLine } from '../../plan/command-line.ts';
import type { Io } from '../io.ts';
import { answer } from '../request.ts';
import { COMPLETION_TABLE } from './options.ts';
import { SCRIPTS } from './scripts.ts';
import { completionCases } from './words.ts';

export async function run(args: readonly string[], io: Io): Promise<ExitStatus> {
  const { words, asks } = parseCommandLine(COMPLETION_TABLE, args);
  if (asks) return answer(asks, COMPLETION_TABLE, io);
  const script = words.length === 1 && SCRIPTS.get(words[0] ?? '');
  if (!script) throw usageError('name one shell: bash, zsh or fish', 'For example: source <(loader completion bash)');
  io.stdout.write(script(completionCases([...SCRIPTS.keys()])));
  return ExitStatus.done;
}
