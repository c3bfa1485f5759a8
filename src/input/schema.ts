import { isRecord } from './json.ts';

/** Checks JSON from a file. Returns the path to the first wrong part, or `undefined` if there is none. */
export type Schema = (value: unknown) => string | undefined;

export function fits(test: (value: unknown) => boolean): Schema {
  return (value) => (test(value) ? undefined : '');
}

export const text = fits((value) => typeof value === 'string');
export const flag = fits((value) => typeof value === 'boolean');
export const whole = fits((value) => Number.isSafeInteger(value) && (value as number) >= 0);
/** Small enough that no sum of them overflows. */
export const amount = fits((value) => typeof value === 'number' && value >= 0 && value < 1e30);

export function optional(shape: Schema): Schema {
  return (value) => (value === undefined ? undefined : shape(value));
}

export function nullable(shape: Schema): Schema {
  return (value) => (value === null || value === undefined ? undefined : shape(value));
}

export function both(first: Schema, second: Schema): Schema {
  return (value) => first(value) ?? second(value);
}

/** Other fields may be there too, so that later versions can add some. */
export function fields(shapes: Readonly<Record<string, Schema>>): Schema {
  return (value) => (isRecord(value) ? firstFault(Object.entries(shapes), (shape, key) => shape(value[key])) : '');
}

export function tableOf(shape: Schema, most: number): Schema {
  return (value) => {
    if (!isRecord(value) || Object.hasOwn(value, '__proto__')) return '';
    const entries = Object.entries(value);
    return entries.length > most ? '' : firstFault(entries, shape);
  };
}

export function listOf(shape: Schema, most: number): Schema {
  return (value) => (Array.isArray(value) && value.length <= most ? firstFault(Object.entries(value), shape) : '');
}

export function parseJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

function firstFault<Item>(
  entries: readonly [string, Item][],
  check: (item: Item, key: string) => string | undefined,
): string | undefined {
  for (const [key, item] of entries) {
    const fault = check(item, key);
    if (fault !== undefined) return fault ? `${key}.${fault}` : key;
  }
  return undefined;
}
