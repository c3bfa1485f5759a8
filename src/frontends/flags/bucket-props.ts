import { messageOf, usageError } from '../../errors.ts';
import type { Plan } from '../../plan/plan.ts';

const EXAMPLE = `Quote it for the shell, as in: -bprops='{"mirror": {"enabled": true, "copies": 2}}'`;

/** As in aisloader, the outer braces are optional, and a comma may end it. */
export function planBucketProps(text: string | undefined): Plan['bucketProps'] {
  if (text === undefined) return null;
  const trimmed = text.trim().replace(/,+$/, '');
  try {
    return JSON.parse(trimmed.startsWith('{') ? trimmed : `{${trimmed}}`);
  } catch (error) {
    throw usageError(`-bprops is not JSON: ${messageOf(error)}`, EXAMPLE);
  }
}
