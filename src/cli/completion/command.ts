import { usageError } from '../../errors.ts';
import { command } from '../command.ts';
import { COMPLETION_TABLE } from './options.ts';
import { SCRIPTS } from './scripts.ts';
import { completionCases } from './words.ts';

export const run = command(COMPLETION_TABLE, async (_, words, io) => {
  const script = words.length === 1 && SCRIPTS.get(words[0] ?? '');
  if (!script) throw usageError('name one shell: bash, zsh or fish', 'For example: source <(loader completion bash)');
  io.stdout.write(script(completionCases([...SCRIPTS.keys()])));
});
