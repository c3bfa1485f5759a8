import { usageError } from '../../errors.ts';
import type { Environment } from '../../plan/plan.ts';
import type { AccessOptions } from '../../store/access.ts';

/** From the environment, since other users can read a command line. */
export function accessFrom(env: Environment): AccessOptions {
  const { LOADER_STORE_ACCESS_KEY: accessKeyId, LOADER_STORE_SECRET_KEY: secretAccessKey } = env;
  const token = env.LOADER_STORE_TOKEN || undefined;
  if (accessKeyId && secretAccessKey) return { token, keys: { accessKeyId, secretAccessKey } };
  if (!accessKeyId && !secretAccessKey) return { token };
  throw usageError(
    `LOADER_STORE_${accessKeyId ? 'SECRET' : 'ACCESS'}_KEY is not set, though the other key is.`,
    'Set both LOADER_STORE_ACCESS_KEY and LOADER_STORE_SECRET_KEY, or neither.',
  );
}
