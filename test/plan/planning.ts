import { LoaderError } from '../../src/errors.ts';
import { buildPlan } from '../../src/frontends/flags/build-plan.ts';
import { LOAD_TABLE } from '../../src/frontends/flags/load-table.ts';
import { parseCommandLine } from '../../src/plan/option-table.ts';
import type { Environment } from '../../src/plan/plan.ts';

/** The plan for a command line on a machine with four cores, and its warnings. */
export function planOf(line: string, env: Environment = {}) {
  const warnings: string[] = [];
  const { flags } = parseCommandLine(LOAD_TABLE, line.split(' ').filter(Boolean));
  const plan = buildPlan(flags, { env, cores: 4, warn: (text) => warnings.push(text) });
  return { ...plan, warned: warnings.join('\n') };
}

/** The message and hint of the usage error that `action` must throw. */
export function refusalOf(action: () => unknown): string {
  try {
    action();
  } catch (error) {
    if (error instanceof LoaderError && error.exitStatus === 2) return `${error.message}\n${error.hint ?? ''}`;
    throw error;
  }
  throw new Error('it was accepted');
}
