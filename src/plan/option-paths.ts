import type { Option, Options, ValueOf } from './option-table.ts';
import { oneOf } from './value-types.ts';

/** All members of a union at once. */
export type AllOf<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

type Nested<Path, Value> = Path extends `${infer Key}.${infer Rest}`
  ? { readonly [K in Key]: Nested<Rest, Value> }
  : { readonly [K in Path & string]: Value };

type PlacedValue<T extends Option> =
  ValueOf<T> | (T extends { default: string } ? never : ValueOf<T> extends boolean ? never : null);

/** The fields that the options with a `path` add to the Plan. */
export type Placed<O extends Options> = AllOf<
  {
    [Name in keyof O]: O[Name] extends { path: string } ? Nested<O[Name]['path'], PlacedValue<O[Name]>> : never;
  }[keyof O]
>;

/** Puts the value of each option that has a `path` into the draft. */
export function placeOptions(draft: object, options: Options, settings: object): void {
  for (const [name, { path, type }] of Object.entries(options)) {
    if (path === undefined) continue;
    const keys = path.split('.');
    const parent = keys
      .slice(0, -1)
      .reduce(
        (outer, key) => Object.assign(outer, { [key]: outer[key] ?? {} })[key] as Record<string, unknown>,
        draft as Record<string, unknown>,
      );
    parent[keys.at(-1) as string] = Reflect.get(settings, name) ?? (type.placeholder === '' ? false : null);
  }
}

/** For a module's own option, which the Plan's type does not know of. */
export function valueIn<T extends Option & { path: string }>(plan: object, { path }: T): PlacedValue<T> {
  return path.split('.').reduce<unknown>((outer, key) => Reflect.get(outer as object, key), plan) as PlacedValue<T>;
}

/** The flags of a list of modules. Where several declare one flag with choices, it takes the choices of them all. */
export function optionsOfAll<const Module extends object>(
  modules: readonly Module[],
): AllOf<Module extends { options: infer O } ? O : never> {
  const all: Record<string, Option> = {};
  for (const [name, option] of modules.flatMap((each) =>
    Object.entries((each as { options?: Options }).options ?? {}),
  )) {
    const earlier = all[name]?.type.choices;
    const choices = earlier && [...new Set([...earlier, ...(option.type.choices ?? [])])];
    all[name] = choices ? { ...option, type: oneOf(option.type.placeholder, choices) } : option;
  }
  return all as never;
}
