import type { ConfiguredContext } from '../config/configured-plan.ts';
import { readConfig } from '../config/stored.ts';
import type { Io } from './io.ts';
import { planContext } from './run-context.ts';

/** `host` is the machine whose overrides apply: none for a composer. */
export async function configuredContext(io: Io, host?: string): Promise<ConfiguredContext> {
  return { ...planContext(io), host, config: await readConfig(io.env) };
}
