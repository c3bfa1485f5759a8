import { createHash } from 'node:crypto';
import { crc32c } from '@node-rs/crc32';
import { Xxh64 } from '@node-rs/xxhash';

export interface Hasher {
  update(bytes: Uint8Array): void;
  /** Lower-case hex, zero-padded. */
  digest(): string;
}

/** For a checksum type as AIStore names it; `undefined` for `none` and for types that we do not know. */
export function createHasher(type: string): Hasher | undefined {
  switch (type) {
    case 'xxhash':
    case 'xxhash2': {
      const hash = new Xxh64(0n);
      return { update: (bytes) => hash.update(bytes), digest: () => hash.digest().toString(16).padStart(16, '0') };
    }
    case 'crc32c': {
      let crc = 0;
      return {
        update(bytes: Uint8Array): void {
          crc = crc32c(bytes, crc);
        },
        digest: () => crc.toString(16).padStart(8, '0'),
      };
    }
    case 'md5':
    case 'sha256':
    case 'sha512': {
      const hash = createHash(type);
      return { update: (bytes) => hash.update(bytes), digest: () => hash.digest('hex') };
    }
    default:
      return undefined;
  }
}
