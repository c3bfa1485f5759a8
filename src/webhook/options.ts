import { usageError } from '../errors.ts';
import { group, type Settings } from '../plan/option-table.ts';
import type { Environment } from '../plan/plan.ts';
import { anyText, duration } from '../plan/value-types.ts';
import { DEFAULT_TIMEOUT_MS, type WebhookOptions } from './ask.ts';

export const AUTH_OPTIONS = group('Authorization', {
  'auth-url': {
    // An empty value, as from an unset shell variable, must not switch the guard off.
    type: { ...anyText('URL'), emptyIsUnset: false },
    help: 'A webhook to ask first. Anything but a clear yes is a no. LOADER_AUTH_TOKEN holds its bearer token.',
  },
  'auth-timeout': {
    type: duration,
    default: `${DEFAULT_TIMEOUT_MS / 1000}s`,
    help: 'How long the webhook may take to answer.',
  },
});

/** `undefined` without -auth-url. */
export function webhookFrom(
  settings: Pick<Settings<typeof AUTH_OPTIONS>, keyof typeof AUTH_OPTIONS>,
  env: Environment,
): WebhookOptions | undefined {
  const { 'auth-url': url, 'auth-timeout': timeoutMs } = settings;
  if (timeoutMs === 0) throw usageError('-auth-timeout must be more than 0', 'Give a time such as 5s.');
  return url === undefined ? undefined : { url, timeoutMs, token: env.LOADER_AUTH_TOKEN };
}
