import { excerpt } from '../excerpt.ts';
import { isRecord } from '../record.ts';

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export interface AisError {
  /** Such as `ErrBckNotFound`, or empty. */
  readonly code: string;
  readonly message: string;
}

export function parseAisError(text: string): AisError | undefined {
  const error = parseJson(text);
  if (!isRecord(error) || typeof error.message !== 'string') return undefined;
  return { code: typeof error.tcode === 'string' ? error.tcode : '', message: excerpt(error.message) };
}
