import { usageError } from '../errors.ts';
import type { Option } from '../plan/option-table.ts';
import { group } from '../plan/option-table.ts';
import type { ValueType } from '../plan/value-types.ts';
import { decimal, oneOf } from '../plan/value-types.ts';

/** The flags of a workload that has presets of these names. */
export function presetOptions(
  names: readonly string[],
): typeof SCALE & Readonly<Record<'model', Option & { type: ValueType<string, string>; group: string }>> {
  const help = 'A preset, whose values the other flags override.';
  return { model: { type: oneOf('NAME', names), help, group: SCALE.scale.group }, ...SCALE };
}

const SCALE = group('Training and checkpoints', {
  scale: { type: decimal(1e-9, 1000), default: '1', help: "Multiply the preset's sizes by this." },
});

export function presetIn<Model>(
  models: Readonly<Record<string, Model>>,
  name: string | undefined,
  command: string,
): Model | undefined {
  if (name === undefined || name in models) return models[name ?? ''];
  throw usageError(`${name} is not a model for "loader ${command}"`, `Choose from ${Object.keys(models).join(', ')}.`);
}
