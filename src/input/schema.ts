import * as v from 'valibot';
import { isRecord } from './json.ts';

export const text = v.string();
export const flag = v.boolean();
export const whole = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
/** Small enough that no sum of them overflows. */
export const amount = v.pipe(v.number(), v.minValue(0), v.ltValue(1e30));

/** `v.record` alone would take an array, and pass over a `__proto__` key, which the caller's value would still have. */
export function tableOf<Value>(schema: v.GenericSchema<Value>, most: number): v.GenericSchema<Record<string, Value>> {
  const isTable = (value: unknown): boolean =>
    isRecord(value) && !Object.hasOwn(value, '__proto__') && Object.keys(value).length <= most;
  return v.pipe(v.custom<Record<string, Value>>(isTable), v.record(text, schema));
}

export function listOf<Value>(schema: v.GenericSchema<Value>, most: number): v.GenericSchema<Value[]> {
  return v.pipe(v.array(schema), v.maxLength(most));
}

/** The path to the first wrong part of a value, which is empty for the whole. `undefined` if it has none. */
export function faultIn(schema: v.GenericSchema, value: unknown): string | undefined {
  const [issue] = v.safeParse(schema, value, { abortEarly: true }).issues ?? [];
  return issue && (v.getDotPath(issue) ?? '');
}
