/** A parsed JSON object or XML element, whose fields are still to be checked. */
export type Fields = Readonly<Record<string, unknown>>;

export function isRecord(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Anything but an object has no fields. */
export function fieldsOf(value: unknown): Fields {
  return isRecord(value) ? value : {};
}
