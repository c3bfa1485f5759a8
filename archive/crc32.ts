import { createRequire } from 'node:module';

type Native = typeof import('@node-rs/crc32');
let native: Native | undefined;

/** Most runs compute no CRC, and so need not load the native module. */
function load(): Native {
  native ??= createRequire(import.meta.url)('@node-rs/crc32') as Native;
  return native;
}

export function crc32(bytes: Uint8Array, earlier?: number): number {
  return load().crc32(bytes, earlier);
}

export function crc32c(bytes: Uint8Array, earlier?: number): number {
  return load().crc32c(bytes, earlier);
}
