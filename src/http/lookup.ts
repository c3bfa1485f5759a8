import { lookup } from 'node:dns';
import type { LookupFunction } from 'node:net';

/** Host-style S3 on one machine needs `bucket.localhost`, which RFC 6761 makes loopback but many resolvers do not. */
export function resolverName(hostname: string): string {
  return hostname.endsWith('.localhost') ? 'localhost' : hostname;
}

export const lookupHost: LookupFunction = (hostname, options, callback) =>
  lookup(resolverName(hostname), options, callback);
