import { type Fields, isRecord } from '../../input/json.ts';
import { ApiError } from '../api-error.ts';
import type { StoredBucket } from '../objects/bucket.ts';
import { STORED_CHECKSUM_TYPE } from '../upload.ts';
import { asFields, headerJson } from './json.ts';

/** They travel in a header, and clients limit those. */
const MAX_PROPERTY_BYTES = 8192;
const MAX_DEPTH = 8;

function merged(base: unknown, changes: Fields, depth = 0): Fields {
  if (depth > MAX_DEPTH) throw new ApiError('badRequest', `properties nest at most ${MAX_DEPTH} deep`);
  const result = new Map(isRecord(base) ? Object.entries(base) : []);
  for (const [key, value] of Object.entries(changes)) {
    if (Array.isArray(value) && value.some((item) => typeof item === 'object')) {
      throw new ApiError('badRequest', `property "${key}" must be a list of plain values`);
    }
    if (value !== null) result.set(key, isRecord(value) ? merged(result.get(key), value, depth + 1) : value);
  }
  return Object.fromEntries(result);
}

/** Properties are remembered and shown, but change nothing: the checksum's type stays the one in use. */
export function withChanges(properties: Fields, changes: unknown): Fields {
  const result = merged(properties, asFields(changes, '"value"'));
  if (headerJson(result).length > MAX_PROPERTY_BYTES) {
    throw new ApiError('tooLarge', `a bucket's properties are at most ${MAX_PROPERTY_BYTES} bytes of JSON`);
  }
  return result;
}

export function propertiesOf(bucket: StoredBucket): Fields {
  const defaults = {
    mirror: { enabled: false, copies: 2 },
    ec: { enabled: false, data_slices: 2, parity_slices: 2 },
    versioning: { enabled: false },
    access: '18446744073709551615',
  };
  const facts = {
    provider: bucket.id.provider,
    checksum: { type: STORED_CHECKSUM_TYPE },
    created: `${bucket.created}000000`,
  };
  return merged(merged(defaults, bucket.properties), facts);
}
