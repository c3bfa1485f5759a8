import { createHash } from 'node:crypto';

export const CUSTOMER_KEY_HEADERS = {
  algorithm: 'x-amz-server-side-encryption-customer-algorithm',
  key: 'x-amz-server-side-encryption-customer-key',
  md5: 'x-amz-server-side-encryption-customer-key-md5',
} as const;

/**
 * SSE-C's headers, in the order of their names. Anyone who knows the seed has the key.
 * The derivation must never change: objects that are stored could no longer be read.
 */
export function customerKeyHeaders(seed: string): Record<string, string> {
  const key = createHash('sha256').update(`loader-sse-c/${seed}`).digest();
  return {
    [CUSTOMER_KEY_HEADERS.algorithm]: 'AES256',
    [CUSTOMER_KEY_HEADERS.key]: key.toString('base64'),
    [CUSTOMER_KEY_HEADERS.md5]: createHash('md5').update(key).digest('base64'),
  };
}
