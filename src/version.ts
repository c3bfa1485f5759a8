import { createRequire } from 'node:module';

export function productVersion(): string {
  return (createRequire(import.meta.url)('loader/package.json') as { version: string }).version;
}
