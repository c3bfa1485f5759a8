import { TICK } from '../../analysis/benchdata/schemas.ts';
import { LoaderError } from '../../errors.ts';
import { isRecord } from '../../input/json.ts';
import { amount, fields, fits, listOf, nullable, optional, type Schema, text, whole } from '../../input/schema.ts';
import { quote } from '../../plan/user-text.ts';
import type { RunItem } from './protocol.ts';

const use = fields({
  loader: text,
  busy: amount,
  cpu: nullable(amount),
  cpuWait: amount,
  throttled: amount,
  steal: amount,
  delayP99: amount,
  delayMax: amount,
});
const card = fields({ loader: text, name: text, speed: amount, partition: amount });
const word = fits((value) => typeof value === 'string' && /^[a-z]{1,30}$/.test(value));

const REQUESTS = fields({ requests: text });
const SECOND = fields({ tick: TICK, tried: whole });
const END = fields({
  endedBy: word,
  failure: optional(text),
  threads: listOf(use, 100_000),
  cards: listOf(card, 1000),
  tried: whole,
});

/** Once a faulty figure is merged, it spoils those of every loader. */
export function checkedRunItem(item: unknown): RunItem {
  const fault = schemaOf(item)(item);
  if (fault === undefined) return item as RunItem;
  throw new LoaderError(`it sent figures that make no sense${fault && `, at ${quote(fault)}`}`);
}

function schemaOf(item: unknown): Schema {
  if (isRecord(item) && 'requests' in item) return REQUESTS;
  return isRecord(item) && 'tick' in item ? SECOND : END;
}
